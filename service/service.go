// Package service is what the starter and the worker share of Temporal:
// connecting to a service, and building a worker.
package service

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/spf13/pflag"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"go.temporal.io/sdk/worker"
	"go.uber.org/zap"
	"google.golang.org/grpc"

	"skyshard/activities"
	"skyshard/internal/job"
	"skyshard/internal/storage"
	"skyshard/internal/version"
	"skyshard/workflows"
)

// Flags say which Temporal service to use. TLS and API keys come only from
// Temporal's usual environment variables and configuration file, so that no
// secret shows in a list of processes.
type Flags struct {
	Address, Namespace, TaskQueue string
}

const defaultTaskQueue = "skyshard"

// Add declares the flags.
func (f *Flags) Add(flags *pflag.FlagSet) {
	flags.StringVar(&f.Address, "address", os.Getenv("TEMPORAL_ADDRESS"), "`HOST:PORT` of a Temporal service (or TEMPORAL_ADDRESS)")
	flags.StringVar(&f.Namespace, "namespace", "", "Temporal `namespace` (or TEMPORAL_NAMESPACE; default \"default\")")
	flags.StringVar(&f.TaskQueue, "task-queue", cmp.Or(os.Getenv("TEMPORAL_TASK_QUEUE"), defaultTaskQueue), "Temporal task `queue` (or TEMPORAL_TASK_QUEUE)")
}

// Args returns the flags that another command needs to reach the same workers.
func (f *Flags) Args() (args []string) {
	if f.Address == "" {
		return nil
	}
	args = []string{"--address", f.Address}
	if f.Namespace != client.DefaultNamespace && f.Namespace != "" {
		args = append(args, "--namespace", f.Namespace)
	}
	if f.TaskQueue != defaultTaskQueue {
		args = append(args, "--task-queue", f.TaskQueue)
	}
	return args
}

// Dial connects to the service, and fills in the namespace that is used.
// Metrics may be nil.
func (f *Flags) Dial(ctx context.Context, logger *zap.Logger, metrics client.MetricsHandler) (client.Client, error) {
	options, err := envconfig.LoadDefaultClientOptions()
	if err != nil {
		return nil, fmt.Errorf("read the TEMPORAL_* settings: %w", err)
	}
	f.Namespace = cmp.Or(f.Namespace, options.Namespace, client.DefaultNamespace)
	options.HostPort, options.Namespace, options.MetricsHandler = f.Address, f.Namespace, metrics
	return dial(ctx, options, logger)
}

// Identify returns a name for the namespace that no other service's has,
// whatever its address. A service that will not give its id is told apart by
// its address as this host spells it.
func (f *Flags) Identify(ctx context.Context, connection client.Client) string {
	described, err := connection.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: f.Namespace})
	if id := described.GetNamespaceInfo().GetId(); err == nil && id != "" {
		return id
	}
	host, _ := os.Hostname()
	return host + "/" + f.Address + "/" + f.Namespace
}

// DialEmbedded connects to an embedded server, whatever the environment says.
func DialEmbedded(ctx context.Context, address string, logger *zap.Logger) (client.Client, error) {
	overLoopback := client.ConnectionOptions{GrpcCompression: &client.GrpcCompressionNone{}}
	return dial(ctx, client.Options{HostPort: address, ConnectionOptions: overLoopback}, logger)
}

func dial(ctx context.Context, options client.Options, logger *zap.Logger) (client.Client, error) {
	options.Logger = sdkLogger{logger.Sugar()}
	options.ConnectionOptions.DialOptions = []grpc.DialOption{grpc.WithChainUnaryInterceptor(forgiveHeartbeats)}
	connection, err := client.DialContext(ctx, options)
	if err != nil {
		return nil, fmt.Errorf("connect to Temporal at %s (--address): %w", options.HostPort, err)
	}
	return connection, nil
}

// DefaultSlots is one activity for each core, and one more for the time that
// the others spend waiting on storage.
func DefaultSlots() int { return runtime.GOMAXPROCS(0) + 1 }

// NewWorker returns a worker that runs slots activities at once, and reaches
// only what store does. When stopped, it gives them drain to finish.
func NewWorker(connection client.Client, taskQueue string, store storage.Store, slots int, drain time.Duration) worker.Worker {
	// Left to itself, the SDK spends half a second hashing the program.
	worker.SetBinaryChecksum(version.String())
	w := worker.New(connection, taskQueue, worker.Options{
		MaxConcurrentActivityExecutionSize: slots,
		WorkerStopTimeout:                  drain,
		MaxHeartbeatThrottleInterval:       heartbeatInterval,
		// A page of a thousand tasks can take over the default second on a busy machine.
		DeadlockDetectionTimeout: 8 * time.Second,
	})
	for _, definition := range workflows.All() {
		w.RegisterWorkflow(definition)
	}
	w.RegisterActivity(activities.New(job.NewRunner(store)))
	return w
}
