package org.synod.netty;

import java.io.IOException;
import org.synod.contract.TransportContract;
import org.synod.spi.Transport;

class PlainContractTest extends TransportContract {
  @Override
  protected String newAddress() throws IOException {
    return Loopback.freeAddress();
  }

  @Override
  protected Transport newTransport(String nodeId, String address) {
    return NettyTransport.listenOn(address);
  }
}
