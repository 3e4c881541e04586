package org.synod.rocksdb;

import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.synod.contract.StorageContract;
import org.synod.spi.Storage;

class RocksDbStorageContractTest extends StorageContract {
  @TempDir Path directory;

  @Override
  protected Storage newStorage() {
    return RocksDbStorage.at(directory);
  }
}
