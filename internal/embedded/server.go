// Package embedded runs a real Temporal server, on SQLite, and its web UI
// inside this process. It is the only importer of the server.
package embedded

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"go.temporal.io/server/common/authorization"
	"go.temporal.io/server/common/cluster"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/dynamicconfig"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/membership/static"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/primitives"
	"go.temporal.io/server/temporal"
	"go.uber.org/zap"
)

// Loopback is the address that everything binds unless told otherwise.
const Loopback = "127.0.0.1"

const clusterName = "active"

// Options configures a Server.
type Options struct {
	// Dir holds the database. Only one server may use it at a time.
	Dir       string
	Namespace string
	// IP is what the service and the UI bind. Port 0 takes any that is free.
	IP   string
	Port int
	// UIPort is the first port that the UI tries.
	UIPort int
	// LongLived adds Temporal's own housekeeping and syncs the database, and
	// keeps a damaged database where a single run would start afresh.
	LongLived bool
	// ReadOnlyUI hides the UI's actions.
	ReadOnlyUI bool
	Logger     *zap.Logger
}

// Server is a running Temporal service.
type Server struct {
	// Address is the service's host and port, and UI the web UI's URL.
	Address, UI string

	temporal temporal.Server
	ui       *webUI
}

// Start starts a server, and returns once it answers.
func Start(options Options) (*Server, error) {
	database, err := openDatabase(options)
	if err != nil {
		return nil, err
	}
	names := []primitives.ServiceName{primitives.FrontendService, primitives.HistoryService, primitives.MatchingService, primitives.WorkerService}
	ports, err := reservePorts(options.IP, options.Port, len(names))
	if err != nil {
		return nil, err
	}
	// Static hosts: with gossip, a restart waits most of a minute for its own ghost.
	services, hosts := map[string]config.Service{}, map[primitives.ServiceName]static.Hosts{}
	var running []string
	for i, name := range names {
		ip := Loopback
		if name == primitives.FrontendService {
			ip = options.IP
		}
		services[string(name)] = config.Service{RPC: config.RPC{GRPCPort: ports[i], BindOnIP: ip}}
		hosts[name] = static.SingleLocalHost(reachable(ip, ports[i]))
		if options.LongLived || name != primitives.WorkerService {
			running = append(running, string(name))
		}
	}
	s := &Server{Address: reachable(options.IP, ports[0])}
	s.temporal, err = temporal.NewServer(
		temporal.WithConfig(serverConfig(database, services, s.Address)),
		temporal.ForServices(running),
		temporal.WithStaticHosts(hosts),
		temporal.WithLogger(log.NewZapLogger(options.Logger.Named("server").WithOptions(zap.IncreaseLevel(zap.WarnLevel)))),
		temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
		temporal.WithAuthorizer(authorization.NewNoopAuthorizer()),
		temporal.WithClaimMapper(func(*config.Config) authorization.ClaimMapper { return authorization.NewNoopClaimMapper() }),
		temporal.WithDynamicConfigClient(dynamicconfig.StaticClient{
			dynamicconfig.EnableServerVersionCheck.Key(): false, // it would call home
			// One partition hands tasks out in order and at once.
			dynamicconfig.MatchingNumTaskqueueReadPartitions.Key():  1,
			dynamicconfig.MatchingNumTaskqueueWritePartitions.Key(): 1,
			// The UI and `starter list` ask faster than the default allows.
			dynamicconfig.FrontendMaxNamespaceVisibilityRPSPerInstance.Key(): 100,
		}),
	)
	if err == nil {
		err = s.temporal.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("start the embedded Temporal server: %w", err)
	}
	if err := awaitReady(s.Address, time.Minute); err != nil {
		return nil, errors.Join(fmt.Errorf("the embedded Temporal server does not answer: %w", err), s.temporal.Stop())
	}
	if s.ui, err = startUI(options, s.Address); err != nil {
		return nil, errors.Join(err, s.temporal.Stop())
	}
	s.UI = s.ui.url
	return s, nil
}

// Stop takes about a second. A process that is about to exit need not call it.
func (s *Server) Stop() error {
	s.ui.stop()
	return s.temporal.Stop()
}

func serverConfig(database *config.SQL, services map[string]config.Service, address string) *config.Config {
	const store = "sqlite"
	return &config.Config{
		Global: config.Global{Membership: config.Membership{BroadcastAddress: Loopback}},
		Persistence: config.Persistence{
			DefaultStore: store, VisibilityStore: store, NumHistoryShards: 1,
			DataStores: map[string]config.DataStore{store: {SQL: database}},
		},
		ClusterMetadata: &cluster.Config{
			FailoverVersionIncrement: 10, MasterClusterName: clusterName, CurrentClusterName: clusterName,
			ClusterInformation: map[string]cluster.ClusterInformation{clusterName: {Enabled: true, InitialFailoverVersion: 1, RPCAddress: address}},
		},
		DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
		Services:            services,
		PublicClient:        config.PublicClient{HostPort: address},
	}
}

// reachable is where this machine reaches a port that is bound on ip.
func reachable(ip string, port int) string {
	if net.ParseIP(ip).IsUnspecified() {
		ip = Loopback
	}
	return net.JoinHostPort(ip, strconv.Itoa(port))
}

// reservePorts finds distinct free ports: the first as asked, the rest on
// loopback. The server cannot be handed a listener, so they are free again on return.
func reservePorts(ip string, port, count int) (ports []int, err error) {
	for range count {
		listener, err := net.Listen("tcp", net.JoinHostPort(ip, strconv.Itoa(port)))
		if err != nil {
			return nil, fmt.Errorf("%w; choose another --port or --ip", err)
		}
		defer listener.Close()
		ports, ip, port = append(ports, listener.Addr().(*net.TCPAddr).Port), Loopback, 0
	}
	return ports, nil
}
