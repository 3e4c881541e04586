package org.synod.netty;

import java.io.IOException;
import java.io.StringWriter;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.KeyStore;
import java.security.SecureRandom;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.Date;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.openssl.jcajce.JcaPEMWriter;
import org.bouncycastle.openssl.jcajce.JcaPKCS8Generator;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;

/** A certificate authority made for one test. */
final class Authority {
  private final X500Name name;
  private final KeyPair keys = newKeys("EC");
  final X509Certificate certificate;

  Authority(String name) throws Exception {
    this(name, null);
  }

  Authority(String name, Authority parent) throws Exception {
    this.name = new X500Name("CN=" + name);
    var isAuthority =
        Extension.create(Extension.basicConstraints, true, new BasicConstraints(true));
    certificate = (parent == null ? this : parent).sign(this.name, keys, 1, isAuthority);
  }

  record Identity(KeyPair keys, X509Certificate certificate) {
    String keyPem() throws IOException {
      return pem(new JcaPKCS8Generator(keys.getPrivate(), null));
    }

    /** Writes or overwrites {@code cert.pem}, {@code key.pem} and {@code ca.pem}. */
    void write(Path folder, Authority... trusted) throws IOException {
      Files.createDirectories(folder);
      Files.writeString(folder.resolve("cert.pem"), pem(certificate));
      Files.writeString(folder.resolve("key.pem"), keyPem());
      StringBuilder authorities = new StringBuilder();
      for (Authority authority : trusted) {
        authorities.append(pem(authority.certificate));
      }
      Files.writeString(folder.resolve("ca.pem"), authorities);
    }
  }

  Identity issue(String nodeId) throws Exception {
    var names = new GeneralNames(new GeneralName(GeneralName.dNSName, nodeId));
    return issue(
        "O=Test", "EC", 1, Extension.create(Extension.subjectAlternativeName, false, names));
  }

  Identity issue(String subject, String algorithm, int daysLeft, Extension... extensions)
      throws Exception {
    KeyPair subjectKeys = newKeys(algorithm);
    return new Identity(
        subjectKeys, sign(new X500Name(subject), subjectKeys, daysLeft, extensions));
  }

  /** Issues a certificate into a new folder, and reads it as a user would. */
  Tls files(String nodeId, Path folder) throws Exception {
    issue(nodeId).write(folder, this);
    return read(folder);
  }

  static Tls read(Path folder) {
    return Tls.fromPem(
        folder.resolve("cert.pem"), folder.resolve("key.pem"), folder.resolve("ca.pem"));
  }

  /** A context that trusts this authority, and shows {@code identity} unless that is null. */
  SSLContext context(Identity identity) throws Exception {
    char[] password = "test".toCharArray();
    KeyStore store = KeyStore.getInstance("JKS");
    store.load(null, null);
    store.setCertificateEntry("authority", certificate);
    var trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(store);
    if (identity != null) {
      X509Certificate[] chain = {identity.certificate()};
      store.setKeyEntry("node", identity.keys().getPrivate(), password, chain);
    }
    var own = KeyManagerFactory.getInstance("SunX509");
    own.init(store, password);
    SSLContext context = SSLContext.getInstance("TLS");
    context.init(own.getKeyManagers(), trust.getTrustManagers(), null);
    return context;
  }

  static String pem(Object value) throws IOException {
    StringWriter text = new StringWriter();
    try (JcaPEMWriter writer = new JcaPEMWriter(text)) {
      writer.writeObject(value);
    }
    return text.toString();
  }

  private X509Certificate sign(
      X500Name subject, KeyPair subjectKeys, int daysLeft, Extension... extensions)
      throws Exception {
    Instant until = Instant.now().plus(Duration.ofDays(daysLeft));
    var builder =
        new JcaX509v3CertificateBuilder(
            name,
            new BigInteger(63, new SecureRandom()),
            Date.from(until.minus(Duration.ofDays(5))),
            Date.from(until),
            subject,
            subjectKeys.getPublic());
    for (Extension extension : extensions) {
      builder.addExtension(extension);
    }
    var signer = new JcaContentSignerBuilder("SHA256withECDSA").build(keys.getPrivate());
    return new JcaX509CertificateConverter().getCertificate(builder.build(signer));
  }

  private static KeyPair newKeys(String algorithm) throws Exception {
    KeyPairGenerator generator = KeyPairGenerator.getInstance(algorithm);
    if (algorithm.startsWith("RSA")) {
      generator.initialize(2048);
    } else if (algorithm.equals("EC")) {
      generator.initialize(256);
    }
    return generator.generateKeyPair();
  }
}
