<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0"
         xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>org.synod</groupId>
    <artifactId>synod</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>

  <artifactId>paxos-transport-netty</artifactId>
  <name>Synod Netty transport</name>
  <description>TCP and mutual TLS between nodes.</description>

  <properties>
    <module.name>org.synod.netty</module.name>
    <!-- Built on the older line, with only what both have. Try 4.2 with -Dnetty.version. -->
    <netty.version>4.1.141.Final</netty.version>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.synod</groupId>
      <artifactId>paxos-core</artifactId>
    </dependency>
    <dependency>
      <groupId>io.netty</groupId>
      <artifactId>netty-handler</artifactId>
      <version>${netty.version}</version>
    </dependency>
    <dependency>
      <groupId>org.synod</groupId>
      <artifactId>paxos-core</artifactId>
      <type>test-jar</type>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
