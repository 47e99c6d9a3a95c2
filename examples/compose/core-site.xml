<?xml version="1.0" encoding="UTF-8"?>
<!-- How the workers and the starter reach the HDFS of docker-compose.yml. -->
<configuration>
  <property><name>fs.defaultFS</name><value>hdfs://namenode:8020</value></property>
  <property><name>dfs.client.use.datanode.hostname</name><value>true</value></property>
</configuration>
