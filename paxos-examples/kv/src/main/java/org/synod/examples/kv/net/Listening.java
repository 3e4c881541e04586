package org.synod.examples.kv.net;

import static java.util.concurrent.TimeUnit.SECONDS;

import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.function.Consumer;

/** Starts a server whose connections all share one thread. */
public final class Listening {
  private Listening() {}

  /** A thread for one server. */
  public static EventLoopGroup newThread(String name) {
    return new MultiThreadIoEventLoopGroup(
        1, new DefaultThreadFactory(name), NioIoHandler.newFactory());
  }

  /** Returns the listening channel. If the address cannot be had, it ends the thread and throws. */
  public static Channel bind(
      EventLoopGroup thread,
      ServerBootstrap options,
      InetSocketAddress address,
      Consumer<Channel> accept)
      throws IOException {
    ChannelFuture bound =
        options
            .group(thread)
            .channel(NioServerSocketChannel.class)
            .childHandler(
                new ChannelInitializer<>() {
                  @Override
                  protected void initChannel(Channel channel) {
                    accept.accept(channel);
                  }
                })
            .bind(address)
            .awaitUninterruptibly();
    if (!bound.isSuccess()) {
      var unused = thread.shutdownGracefully(0, 0, SECONDS);
      throw new IOException(bound.cause().getMessage(), bound.cause());
    }
    return bound.channel();
  }
}
