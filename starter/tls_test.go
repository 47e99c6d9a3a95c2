package main

import (
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"

	"skyshard/internal/testkit"
)

func TestTLSAndAnAPIKeyComeFromTheEnvironment(t *testing.T) {
	const key = "loopback-only-key"
	c := startCluster(t)
	proxy, plainHTTP2 := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: c.address}), new(http.Protocols)
	plainHTTP2.SetUnencryptedHTTP2(true)
	proxy.Transport = &http.Transport{Protocols: plainHTTP2}
	front := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") == "Bearer "+key {
			proxy.ServeHTTP(w, r)
		} else {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	front.EnableHTTP2 = true
	front.StartTLS()
	t.Cleanup(front.Close)
	authority := testkit.WriteFile(t, c.path("ca.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: front.Certificate().Raw}))

	c.env = []string{"TEMPORAL_ADDRESS=" + front.Listener.Addr().String(), "TEMPORAL_TASK_QUEUE=secured", "TEMPORAL_TLS_SERVER_CA_CERT_PATH=" + authority}
	assert.Contains(t, c.fails(1, "list"), "401")
	c.env = append(c.env, "TEMPORAL_API_KEY="+key)
	c.addWorker("--allow", c.dir, example())
	assert.Contains(t, c.succeeds("run", example(), "--out", "out"), "5,000 placed")
	assert.Contains(t, c.fails(1, "run", example(), "--out", "out 2", "--ra", "mag", "--dec", "ra"),
		"starter rerun '"+c.path("out 2")+"' --address "+front.Listener.Addr().String()+" --task-queue secured")
	assert.Contains(t, c.logs(), `"TaskQueue":"secured"`)
	assert.NotContains(t, c.logs(), key)
}
