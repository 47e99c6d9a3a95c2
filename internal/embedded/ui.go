package embedded

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strconv"
	"sync"
	"time"

	ui "github.com/temporalio/ui-server/v2/server"
	uiconfig "github.com/temporalio/ui-server/v2/server/config"
	"github.com/temporalio/ui-server/v2/server/server_options"
	"go.uber.org/zap"
)

// DefaultUIPort is where Temporal's own tools put the UI.
const DefaultUIPort = 8233

// webUI holds the public port itself, and starts Temporal's UI behind it at
// the first request. That UI would end the process if its port were taken,
// which runs that start side by side would otherwise bring about.
type webUI struct {
	url   string
	front *http.Server

	mu    sync.Mutex
	inner *ui.Server
	proxy *httputil.ReverseProxy
}

func startUI(options Options, address string) (*webUI, error) {
	listener, err := listenNear(options.IP, options.UIPort)
	if err != nil {
		return nil, fmt.Errorf("listen for the web UI: %w", err)
	}
	w := &webUI{url: "http://" + reachable(options.IP, listener.Addr().(*net.TCPAddr).Port)}
	w.front = &http.Server{ReadHeaderTimeout: 10 * time.Second, Handler: http.HandlerFunc(func(response http.ResponseWriter, request *http.Request) {
		// A page on another site can reach loopback through a name of its own.
		host := (&url.URL{Host: request.Host}).Hostname()
		if net.ParseIP(options.IP).IsLoopback() && host != "localhost" && net.ParseIP(host) == nil {
			http.Error(response, "open this page as "+w.url, http.StatusForbidden)
		} else if proxy, err := w.start(options, address); err != nil {
			http.Error(response, err.Error(), http.StatusBadGateway)
		} else {
			proxy.ServeHTTP(response, request)
		}
	})}
	go func() { _ = w.front.Serve(listener) }() // it ends at stop
	return w, nil
}

// listenNear tries a port, then the next few, then any.
func listenNear(ip string, port int) (net.Listener, error) {
	for next := port; port != 0 && next < port+20; next++ {
		if listener, err := net.Listen("tcp", net.JoinHostPort(ip, strconv.Itoa(next))); err == nil {
			return listener, nil
		}
	}
	return net.Listen("tcp", net.JoinHostPort(ip, "0"))
}

func (w *webUI) start(options Options, address string) (*httputil.ReverseProxy, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.proxy != nil {
		return w.proxy, nil
	}
	ports, err := reservePorts(Loopback, 0, 1)
	if err != nil {
		return nil, err
	}
	inner, host := ui.NewServer(server_options.WithConfigProvider(&uiconfig.Config{
		TemporalGRPCAddress: address, Host: Loopback, Port: ports[0], EnableUI: true, HideLogs: true,
		DefaultNamespace: options.Namespace, DisableNewsFetch: true, DisableWriteActions: options.ReadOnlyUI,
		CORS: uiconfig.CORS{CookieInsecure: true},
	})), reachable(Loopback, ports[0])
	w.inner = inner
	go func() { _ = inner.Start() }() // it ends at stop
	for range 500 {
		var conn net.Conn
		conn, err = net.Dial("tcp", host)
		if err == nil {
			w.proxy = httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: host})
			w.proxy.ErrorLog = zap.NewStdLog(options.Logger.Named("ui"))
			return w.proxy, conn.Close()
		}
		time.Sleep(10 * time.Millisecond)
	}
	return nil, err
}

func (w *webUI) stop() {
	_ = w.front.Close()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.inner != nil {
		w.inner.Stop()
	}
}
