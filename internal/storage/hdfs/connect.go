package hdfs

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/user"
	"strings"
	"time"

	hadoop "github.com/colinmarc/hdfs/v2"
	"github.com/colinmarc/hdfs/v2/hadoopconf"

	"skyshard/internal/fault"
)

// The client has no timeouts of its own, so a dead node would hang a run.
const (
	dialTimeout = 10 * time.Second
	idleTimeout = 60 * time.Second
)

const defaultNamenodePort = "8020"

// connection is a client with the defaults that it fetched before being shared.
type connection struct {
	*hadoop.Client
	defaults hadoop.ServerDefaults
	// umask is parsed on each use, so that a bad one does not stop reading.
	umask string
}

func loadConfiguration() (hadoopconf.HadoopConf, error) {
	conf, err := hadoopconf.LoadFromEnvironment()
	if err != nil {
		return nil, fault.Permanentf("read the Hadoop configuration (HADOOP_CONF_DIR): %w", err)
	}
	return conf, nil
}

func connect(host string) (*connection, error) {
	conf, err := loadConfiguration()
	if err != nil {
		return nil, err
	}
	options := hadoop.ClientOptionsFromConf(conf)
	if options.Addresses, err = namenodes(conf, host); err != nil {
		return nil, err
	}
	if options.KerberosClient != nil {
		if options.KerberosClient, err = kerberosLogin(); err != nil {
			return nil, err
		}
	} else if options.User, err = userName(); err != nil {
		return nil, err
	}
	options.DatanodeRecovery = true
	options.NamenodeReadTimeout, options.NamenodeWriteTimeout = idleTimeout, idleTimeout
	options.NamenodeDialFunc = (&net.Dialer{Timeout: dialTimeout}).DialContext
	options.DatanodeDialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return impatientConn{conn}, nil
	}

	client, err := hadoop.NewClient(options)
	if err == nil {
		var defaults hadoop.ServerDefaults
		defaults, err = client.ServerDefaults()
		if err == nil {
			return &connection{client, defaults, conf[umaskProperty]}, nil
		}
		_ = client.Close()
	}
	if strings.Contains(err.Error(), "SIMPLE authentication is not enabled") {
		return nil, fault.Permanentf("HDFS at %s wants Kerberos; set HADOOP_CONF_DIR to the cluster's configuration", options.Addresses[0])
	}
	return nil, fmt.Errorf("connect to HDFS at %s: %w", strings.Join(options.Addresses, " or "), err)
}

func namenodes(conf hadoopconf.HadoopConf, host string) ([]string, error) {
	addresses := conf.NamenodesForNameservice(host)
	switch {
	case host == "":
		addresses = conf.Namenodes()
		if len(addresses) == 0 {
			return nil, fault.Permanentf("hdfs:/// needs fs.defaultFS; set HADOOP_CONF_DIR or write hdfs://host:port/path")
		}
	case len(addresses) == 0:
		addresses = []string{host}
	}
	for i, address := range addresses {
		if _, _, err := net.SplitHostPort(address); err != nil {
			addresses[i] = address + ":" + defaultNamenodePort
		}
	}
	return addresses, nil
}

func userName() (string, error) {
	if name := os.Getenv("HADOOP_USER_NAME"); name != "" {
		return name, nil
	}
	current, err := user.Current()
	if err != nil {
		return "", fault.Permanentf("cannot tell which HDFS user to be; set HADOOP_USER_NAME: %w", err)
	}
	return current.Username, nil
}

// impatientConn fails a datanode transfer that has stopped moving. A writer
// that is merely idle stays alive on the acknowledgements of its heartbeats.
type impatientConn struct{ net.Conn }

func (c impatientConn) Read(into []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(idleTimeout)); err != nil {
		return 0, err
	}
	return c.Conn.Read(into)
}

func (c impatientConn) Write(content []byte) (int, error) {
	if err := c.SetWriteDeadline(time.Now().Add(idleTimeout)); err != nil {
		return 0, err
	}
	return c.Conn.Write(content)
}
