package hdfs

import (
	"context"
	"net"
	"slices"
	"strings"

	"github.com/colinmarc/hdfs/v2/hadoopconf"

	"skyshard/internal/storage"
)

// Resolve implements storage.Resolver. It names the file system by its
// nameservice if the configuration gives it one, and otherwise by its
// namenode's IP address and port. It does not contact the namenode.
func (s *Store) Resolve(ctx context.Context, location string) (string, error) {
	_, host, path := storage.Split(location)
	name, known := s.fileSystems.Load(host)
	if !known {
		conf, err := loadConfiguration()
		if err != nil {
			return "", err
		}
		found, err := fileSystemOf(ctx, conf, host)
		if err != nil {
			return "", err
		}
		name, _ = s.fileSystems.LoadOrStore(host, found)
	}
	return "hdfs://" + name.(string) + path, nil
}

func fileSystemOf(ctx context.Context, conf hadoopconf.HadoopConf, host string) (string, error) {
	own, err := endpoints(ctx, conf, host)
	if err != nil {
		return "", err
	}
	for nameservice := range strings.SplitSeq(conf["dfs.nameservices"], ",") {
		nameservice = strings.TrimSpace(nameservice)
		if len(conf.NamenodesForNameservice(nameservice)) == 0 {
			continue
		}
		members, err := endpoints(ctx, conf, nameservice)
		if err != nil {
			return "", err
		}
		if slices.ContainsFunc(own, func(endpoint string) bool { return slices.Contains(members, endpoint) }) {
			return nameservice, nil
		}
	}
	return slices.Min(own), nil
}

// endpoints lists the IP addresses, with ports, of the namenodes that a URL's
// host stands for. A name that cannot be looked up stands for itself.
func endpoints(ctx context.Context, conf hadoopconf.HadoopConf, host string) ([]string, error) {
	addresses, err := namenodes(conf, host)
	if err != nil {
		return nil, err
	}
	var found []string
	for _, address := range addresses {
		name, port, _ := net.SplitHostPort(address)
		ips, err := net.DefaultResolver.LookupHost(ctx, name)
		if err != nil {
			ips = []string{strings.ToLower(name)}
		}
		for _, ip := range ips {
			found = append(found, net.JoinHostPort(ip, port))
		}
	}
	return found, ctx.Err()
}
