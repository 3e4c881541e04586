package org.synod.examples.kv.http;

import static io.netty.handler.codec.http.HttpResponseStatus.BAD_REQUEST;
import static io.netty.handler.codec.http.HttpResponseStatus.METHOD_NOT_ALLOWED;
import static io.netty.handler.codec.http.HttpResponseStatus.NOT_FOUND;
import static io.netty.handler.codec.http.HttpResponseStatus.OK;
import static io.netty.handler.codec.http.HttpResponseStatus.SERVICE_UNAVAILABLE;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.Unpooled;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpVersion;
import java.io.IOException;
import java.io.InputStream;
import java.util.Objects;
import java.util.function.Supplier;
import org.synod.LogStatus;

/** What each path answers. Nothing here changes the node or shows stored data. */
final class Routes {
  private static final String TEXT = "text/plain";
  private static final String POLICY =
      "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline';"
          + " connect-src 'self'; img-src data:";

  private final Supplier<LogStatus> status;
  private final Supplier<String> metrics;
  private final String page;

  Routes(Supplier<LogStatus> status, Supplier<String> metrics) throws IOException {
    this.status = status;
    this.metrics = metrics;
    try (InputStream in = Objects.requireNonNull(Routes.class.getResourceAsStream("page.html"))) {
      page = new String(in.readAllBytes(), UTF_8);
    }
  }

  FullHttpResponse answer(HttpRequest request) {
    if (request.decoderResult().isFailure()) {
      return response(BAD_REQUEST, TEXT, "not an HTTP request, or too large\n");
    }
    if (!request.method().equals(HttpMethod.GET) && !request.method().equals(HttpMethod.HEAD)) {
      FullHttpResponse refusal = response(METHOD_NOT_ALLOWED, TEXT, "this port is read-only\n");
      refusal.headers().set("allow", "GET, HEAD");
      return refusal;
    }
    return switch (request.uri().split("\\?", 2)[0]) {
      case "/" -> response(OK, "text/html", page);
      case "/status" -> response(OK, "application/json", StatusJson.of(status.get()));
      case "/metrics" -> response(OK, "text/plain; version=0.0.4", metrics.get());
      case "/health" ->
          StatusJson.problem(status.get())
              .map(problem -> response(SERVICE_UNAVAILABLE, TEXT, problem + "\n"))
              .orElseGet(() -> response(OK, TEXT, "ok\n"));
      default -> response(NOT_FOUND, TEXT, "try /, /status, /health or /metrics\n");
    };
  }

  private static FullHttpResponse response(HttpResponseStatus code, String type, String body) {
    byte[] bytes = body.getBytes(UTF_8);
    FullHttpResponse response =
        new DefaultFullHttpResponse(HttpVersion.HTTP_1_1, code, Unpooled.wrappedBuffer(bytes));
    response
        .headers()
        .set("content-type", type + "; charset=utf-8")
        .setInt("content-length", bytes.length)
        .set("cache-control", "no-store")
        .set("x-content-type-options", "nosniff")
        .set("content-security-policy", POLICY)
        .set("connection", "close");
    return response;
  }
}
