<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0"
         xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>org.synod</groupId>
    <artifactId>benchmarks</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>

  <artifactId>benchmarks-synod</artifactId>
  <name>Synod benchmarks: Synod and the command line</name>

  <properties>
    <module.name>org.synod.examples.benchmarks</module.name>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.synod</groupId>
      <artifactId>benchmarks-driver</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>org.synod</groupId>
      <artifactId>paxos-core</artifactId>
    </dependency>
    <dependency>
      <groupId>org.synod</groupId>
      <artifactId>paxos-transport-netty</artifactId>
    </dependency>
    <dependency>
      <groupId>org.synod</groupId>
      <artifactId>paxos-storage-rocksdb</artifactId>
    </dependency>
    <dependency>
      <groupId>info.picocli</groupId>
      <artifactId>picocli</artifactId>
      <version>4.7.7</version>
    </dependency>
  </dependencies>

  <build>
    <finalName>synod-benchmarks</finalName>
    <plugins>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
      </plugin>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <configuration>
          <archive>
            <manifest>
              <mainClass>org.synod.examples.benchmarks.Benchmarks</mainClass>
            </manifest>
          </archive>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
