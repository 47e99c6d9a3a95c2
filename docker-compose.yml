# A small cluster for trying Skyshard out; see docs/cluster.md. It has no
# authentication, so its ports are published on loopback only.
name: skyshard

x-skyshard: &skyshard
  build: .
  image: skyshard:local
  environment:
    TEMPORAL_ADDRESS: temporal:7233
    HADOOP_CONF_DIR: /etc/hadoop
    HADOOP_USER_NAME: root
  volumes:
    - ./examples/compose:/etc/hadoop:ro
    - ./examples:/examples:ro

x-hadoop: &hadoop
  image: apache/hadoop:3.4.3
  user: root # a new volume belongs to root
  environment: &hadoop-settings
    CORE-SITE.XML_fs.defaultFS: hdfs://namenode:8020
    HDFS-SITE.XML_dfs.namenode.rpc-bind-host: 0.0.0.0
    HDFS-SITE.XML_dfs.namenode.name.dir: /data/name
    HDFS-SITE.XML_dfs.datanode.data.dir: /data/blocks
    HDFS-SITE.XML_dfs.datanode.hostname: datanode
    HDFS-SITE.XML_dfs.replication: "1"

x-patient: &patient
  interval: 5s
  timeout: 10s
  retries: 36

services:
  postgresql:
    image: postgres:16.10
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-temporal}
    volumes:
      - postgresql:/var/lib/postgresql/data
    healthcheck:
      <<: *patient
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, temporal]

  temporal-schema:
    image: temporalio/admin-tools:1.32.0
    depends_on:
      postgresql: {condition: service_healthy}
    environment:
      SQL_PASSWORD: ${POSTGRES_PASSWORD:-temporal}
    entrypoint: [/bin/sh, -euc]
    command:
      - |
        for pair in temporal:temporal temporal_visibility:visibility; do
          tool="temporal-sql-tool --plugin postgres12 --ep postgresql -p 5432 -u temporal --db $${pair%:*}"
          $$tool create
          $$tool setup-schema -v 0.0
          $$tool update-schema -d "/etc/temporal/schema/postgresql/v12/$${pair#*:}/versioned"
        done

  temporal:
    image: temporalio/server:1.32.0
    depends_on:
      temporal-schema: {condition: service_completed_successfully}
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgresql
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${POSTGRES_PASSWORD:-temporal}
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/skyshard/dynamic-config.yaml
    volumes:
      - ./examples/compose:/etc/skyshard:ro
    ports: ["127.0.0.1:7233:7233"]
    healthcheck:
      <<: *patient
      test: [CMD, nc, -z, 127.0.0.1, "7233"]

  temporal-namespace:
    image: temporalio/admin-tools:1.32.0
    depends_on:
      temporal: {condition: service_healthy}
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    entrypoint: [/bin/sh, -euc]
    command:
      - |
        for try in $$(seq 30); do
          temporal operator namespace describe --namespace default && exit
          temporal operator namespace create --namespace default --retention 720h || sleep 2
        done
        exit 1

  temporal-ui:
    image: temporalio/ui:2.54.1
    depends_on:
      temporal: {condition: service_healthy}
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_CSRF_COOKIE_INSECURE: "true"
      TEMPORAL_DISABLE_NEWS_FETCH: "true"
    ports: ["127.0.0.1:8233:8080"]
    healthcheck:
      <<: *patient
      test: [CMD, nc, -z, 127.0.0.1, "8080"]

  namenode:
    <<: *hadoop
    hostname: namenode
    environment:
      <<: *hadoop-settings
      # The image formats the namenode unless this, its real directory, exists.
      ENSURE_NAMENODE_DIR: /data/name
    command: [hdfs, namenode]
    volumes:
      - namenode:/data
    ports: ["127.0.0.1:9870:9870"]
    healthcheck:
      <<: *patient
      test: [CMD, hdfs, dfs, -test, -d, /]

  datanode:
    <<: *hadoop
    hostname: datanode
    depends_on:
      namenode: {condition: service_healthy}
    command: [hdfs, datanode]
    volumes:
      - datanode:/data
    healthcheck:
      <<: *patient
      test: [CMD-SHELL, "hdfs dfsadmin -report -live | grep -q 'Live datanodes (1)'"]

  worker:
    <<: *skyshard
    depends_on: &cluster
      temporal-namespace: {condition: service_completed_successfully}
      datanode: {condition: service_healthy}
    command: [--metrics, "0.0.0.0:9090", --allow, "hdfs:///", "hdfs://namenode:8020/", /examples]
    restart: unless-stopped
    stop_grace_period: 70s # longer than --drain
    healthcheck:
      <<: *patient
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/metrics"]

  starter:
    <<: *skyshard
    profiles: [tools]
    depends_on: *cluster
    entrypoint: [starter]

volumes:
  postgresql:
  namenode:
  datanode:
