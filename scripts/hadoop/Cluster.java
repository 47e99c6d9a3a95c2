import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Arrays;
import java.util.Map;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.hdfs.MiniDFSNNTopology;
import org.apache.hadoop.hdfs.protocol.HdfsConstants.DatanodeReportType;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.namenode.NameNode;
import org.apache.hadoop.metrics2.lib.DefaultMetricsSystem;
import org.apache.hadoop.security.UserGroupInformation;

/** Hadoop's own NameNode and DataNodes, for scripts/hdfs. It obeys a command file. */
public final class Cluster {
  private static final String NAMESERVICE = "skyshard";

  private final Path dir;
  private final Configuration client = new Configuration(false);
  private MiniDFSCluster cluster;
  private int active = 0;

  private Cluster(Path dir) {
    this.dir = dir;
  }

  /** The arguments are: directory, datanodes, block size, lifetime in seconds, ha, kerberos, address or "". */
  public static void main(String[] args) {
    try {
      Cluster self = new Cluster(Path.of(args[0]));
      long end = System.currentTimeMillis() + 1000 * Long.parseLong(args[3]);
      self.start(Integer.parseInt(args[1]), args[2], Boolean.parseBoolean(args[4]), Boolean.parseBoolean(args[5]), args[6]);
      while (System.currentTimeMillis() < end && Files.exists(self.dir)) {
        self.obey();
        Thread.sleep(50);
      }
    } catch (Throwable failure) {
      failure.printStackTrace();
    }
    Runtime.getRuntime().halt(0);
  }

  private void start(int datanodes, String blockSize, boolean ha, boolean kerberos, String host) throws Exception {
    if (kerberos) {
      client.set("hadoop.security.authentication", "kerberos");
      client.set("dfs.namenode.kerberos.principal", "hdfs/localhost@SKYSHARD.TEST");
      client.set("dfs.data.transfer.protection", "privacy");
    }
    client.set("dfs.replication", Integer.toString(Math.min(2, datanodes)));
    client.set("dfs.blocksize", blockSize);
    Configuration conf = new HdfsConfiguration();
    for (Map.Entry<String, String> entry : client) {
      conf.set(entry.getKey(), entry.getValue());
    }
    conf.set("dfs.namenode.fs-limits.min-block-size", "65536");
    // A stopped DataNode is noticed within seconds, not ten minutes.
    conf.set("dfs.heartbeat.interval", "1");
    conf.set("dfs.namenode.heartbeat.recheck-interval", "1000");
    conf.set("dfs.namenode.redundancy.considerLoad", "false");
    if (kerberos) {
      secure(conf);
    }
    String url = host.isEmpty() ? startOnLoopback(conf, datanodes, ha) : startOn(host, conf, datanodes);
    client.set("fs.defaultFS", url);
    try (OutputStream out = Files.newOutputStream(Files.createDirectories(dir.resolve("conf")).resolve("core-site.xml"))) {
      client.writeXml(out);
    }
    publish("url", url);
  }

  private String startOnLoopback(Configuration conf, int datanodes, boolean ha) throws Exception {
    MiniDFSCluster.Builder builder = new MiniDFSCluster.Builder(conf, dir.resolve("data").toFile()).numDataNodes(datanodes);
    if (ha) {
      builder.nnTopology(new MiniDFSNNTopology().addNameservice(new MiniDFSNNTopology.NSConf(NAMESERVICE)
          .addNN(new MiniDFSNNTopology.NNConf("nn0")).addNN(new MiniDFSNNTopology.NNConf("nn1"))));
    }
    cluster = builder.build();
    cluster.waitActive();
    if (ha) {
      cluster.transitionToActive(active);
      client.set("dfs.nameservices", NAMESERVICE);
      client.set("dfs.ha.namenodes." + NAMESERVICE, "nn0,nn1");
      client.set("dfs.namenode.rpc-address." + NAMESERVICE + ".nn0", address(0));
      client.set("dfs.namenode.rpc-address." + NAMESERVICE + ".nn1", address(1));
      client.set("dfs.client.failover.proxy.provider." + NAMESERVICE,
          "org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider");
    }
    return "hdfs://" + (ha ? NAMESERVICE : address(0));
  }

  /** Starts the daemons directly, because MiniDFSCluster binds only loopback. */
  private String startOn(String host, Configuration conf, int datanodes) throws Exception {
    String url = "hdfs://" + host + ":8020";
    DefaultMetricsSystem.setMiniClusterMode(true); // lets the daemons share a process
    conf.set("fs.defaultFS", url);
    conf.set("dfs.namenode.name.dir", dir.resolve("name").toUri().toString());
    conf.set("dfs.datanode.hostname", host);
    conf.set("dfs.datanode.address", host + ":0");
    for (String unused : new String[] {"namenode.http-address", "datanode.http.address", "datanode.ipc.address"}) {
      conf.set("dfs." + unused, "127.0.0.1:0");
    }
    NameNode.format(conf);
    NameNode namenode = new NameNode(conf);
    for (int i = 0; i < datanodes; i++) {
      Configuration own = new HdfsConfiguration(conf);
      own.set("dfs.datanode.data.dir", dir.resolve("data" + i).toUri().toString());
      DataNode.createDataNode(new String[0], own);
    }
    // A DataNode is given no block until it has reported its room.
    while (Arrays.stream(namenode.getRpcServer().getDatanodeReport(DatanodeReportType.LIVE)).filter(node -> node.getCapacity() > 0).count() < datanodes) {
      Thread.sleep(50);
    }
    return url;
  }

  private void secure(Configuration conf) {
    String keytab = dir.resolve("hdfs.keytab").toString();
    conf.set("dfs.namenode.keytab.file", keytab);
    conf.set("dfs.datanode.keytab.file", keytab);
    conf.set("dfs.datanode.kerberos.principal", "hdfs/localhost@SKYSHARD.TEST");
    conf.set("dfs.web.authentication.kerberos.principal", "HTTP/localhost@SKYSHARD.TEST");
    conf.set("dfs.block.access.token.enable", "true");
    conf.set("dfs.permissions.enabled", "false");
    conf.set("ignore.secure.ports.for.testing", "true");
    UserGroupInformation.setConfiguration(conf);
  }

  private String address(int namenode) {
    return "127.0.0.1:" + cluster.getNameNodePort(namenode);
  }

  private void obey() throws Exception {
    Path file = dir.resolve("command");
    if (!Files.exists(file)) {
      return;
    }
    String[] words = Files.readString(file).strip().split(" ", 2);
    Files.delete(file);
    if (cluster == null) {
      publish("reply", words[0] + " needs a cluster that was started without --address");
      return;
    }
    try {
      switch (words[0]) {
        case "stop-datanode":
          cluster.stopDataNode(0);
          break;
        case "failover":
          cluster.transitionToStandby(active);
          active = 1 - active;
          cluster.transitionToActive(active);
          break;
        case "erasure-code":
          cluster.getFileSystem(active).enableErasureCodingPolicy("XOR-2-1-1024k");
          cluster.getFileSystem(active).setErasureCodingPolicy(new org.apache.hadoop.fs.Path(words[1]), "XOR-2-1-1024k");
          break;
        default:
          throw new IllegalArgumentException(words[0]);
      }
      publish("reply", "ok");
    } catch (Exception failure) {
      publish("reply", failure.toString());
    }
  }

  private void publish(String name, String content) throws Exception {
    Path temporary = Files.writeString(dir.resolve(name + ".tmp"), content + "\n");
    Files.move(temporary, dir.resolve(name), StandardCopyOption.ATOMIC_MOVE);
  }
}
