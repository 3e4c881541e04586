package org.synod.testing;

import org.synod.contract.StorageContract;
import org.synod.spi.Storage;

class InMemoryStorageTest extends StorageContract {
  private final InMemoryStorage data = new InMemoryStorage();

  @Override
  protected Storage newStorage() {
    return data.reopen();
  }
}
