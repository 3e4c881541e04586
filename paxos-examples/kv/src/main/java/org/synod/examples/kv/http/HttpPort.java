package org.synod.examples.kv.http;

import static java.util.concurrent.TimeUnit.SECONDS;

import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.synod.LogStatus;
import org.synod.examples.kv.net.Listening;

/** A small read-only HTTP server on a thread of its own. A connection gets one answer. */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing follows from a failed close.
public final class HttpPort implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(HttpPort.class);
  private static final int MAX_CONNECTIONS = 64;
  private static final int CONNECTION_SECONDS = 10;

  private final Routes routes;
  private final EventLoopGroup thread;
  private final Set<Channel> open = new LinkedHashSet<>();
  private final int port;

  /**
   * Starts listening.
   *
   * @param metrics gives Prometheus's text format
   */
  public HttpPort(InetSocketAddress address, Supplier<LogStatus> status, Supplier<String> metrics)
      throws IOException {
    routes = new Routes(status, metrics);
    thread = Listening.newThread("kv-http");
    Channel listener = Listening.bind(thread, new ServerBootstrap(), address, this::accept);
    port = ((InetSocketAddress) listener.localAddress()).getPort();
  }

  /** The port that it listens on. */
  public int port() {
    return port;
  }

  private void accept(Channel channel) {
    if (open.size() >= MAX_CONNECTIONS) {
      open.iterator().next().close(); // The oldest: silent clients must not fail a health check.
    }
    open.add(channel);
    Future<?> deadline = thread.schedule(() -> channel.close(), CONNECTION_SECONDS, SECONDS);
    channel
        .closeFuture()
        .addListener(
            closed -> {
              open.remove(channel);
              deadline.cancel(false);
            });
    channel.pipeline().addLast(new HttpServerCodec(), new OneAnswer());
  }

  @Override
  public void close() {
    thread.shutdownGracefully(0, 1, SECONDS).awaitUninterruptibly();
  }

  private final class OneAnswer extends SimpleChannelInboundHandler<HttpObject> {
    private boolean answered;

    @Override
    protected void channelRead0(ChannelHandlerContext context, HttpObject message) {
      if (message instanceof HttpRequest request && !answered) {
        answered = true;
        context.channel().config().setAutoRead(false);
        context.writeAndFlush(routes.answer(request)).addListener(ChannelFutureListener.CLOSE);
      }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
      if (!(cause instanceof IOException)) {
        LOG.error("Could not answer an HTTP request", cause);
      }
      context.close();
    }
  }
}
