package storage_test

import (
	"strings"
	"testing"
	"time"

	hadoop "github.com/colinmarc/hdfs/v2"
	"github.com/colinmarc/hdfs/v2/hadoopconf"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/fault"
	"skyshard/internal/storage"
	"skyshard/internal/storage/hdfs"
	"skyshard/internal/testkit"
)

func TestHDFSResolvesEverySpellingOfAFileSystem(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("HADOOP_CONF_DIR", dir)
	testkit.WriteFile(t, dir+"/core-site.xml", `<configuration>
		<property><name>fs.defaultFS</name><value>hdfs://sky</value></property>
		<property><name>dfs.nameservices</name><value>sky</value></property>
		<property><name>dfs.ha.namenodes.sky</name><value>a,b</value></property>
		<property><name>dfs.namenode.rpc-address.sky.a</name><value>127.0.0.1:8020</value></property>
		<property><name>dfs.namenode.rpc-address.sky.b</name><value>127.0.0.2:8020</value></property>
	</configuration>`)
	store := new(hdfs.Store)
	for want, hosts := range map[string][]string{
		"sky":            {"", "sky", "127.0.0.1", "localhost:8020", "127.0.0.2:8020"},
		"127.0.0.1:9000": {"127.0.0.1:9000", "localhost:9000"},
	} {
		for _, host := range hosts {
			got, err := storage.Resolve(t.Context(), store, "hdfs://"+host+"/a/b")
			require.NoError(t, err)
			assert.Equal(t, "hdfs://"+want+"/a/b", got, host)
		}
	}
}

// spellings needs the first namenode of a nameservice to be the active one.
func spellings(t *testing.T, store storage.Store, url string) {
	conf, err := hadoopconf.LoadFromEnvironment()
	require.NoError(t, err)
	namenode := conf["dfs.namenode.rpc-address.skyshard.nn0"]
	require.NoError(t, store.MkdirAll(t.Context(), url+"/twice"))
	for _, name := range []string{"a", "b"} {
		require.NoError(t, storage.WriteFile(t.Context(), store, url+"/twice/"+name, []byte("same"), storage.CreateOptions{}))
	}
	inputs, err := storage.Expand(t.Context(), store, []string{"hdfs:///twice", url + "/twice", "hdfs://" + namenode + "/twice/a"})
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "b"}, below(url+"/twice", inputs))
	assert.Contains(t, strings.Join(inputs.Notes, "\n"), "hdfs:///twice/a is "+url+"/twice/a")
}

func stillOpen(t *testing.T, store storage.Store, url string) {
	ctx := t.Context()
	client, err := hadoop.New("")
	require.NoError(t, err)
	defer client.Close()
	require.NoError(t, store.MkdirAll(ctx, url+"/open"))
	// The namenode lists none of the first two, and only the full block of the third.
	for name, size := range map[string]int{"bare": 0, "short": 1000, "long": 1<<20 + 1000} {
		location := url + "/open/" + name
		writer, err := client.Create("/open/" + name)
		require.NoError(t, err)
		if size > 0 {
			_, err = writer.Write(make([]byte, size))
			require.NoError(t, err)
			require.NoError(t, writer.Flush())
		}
		read := func() (int64, error) {
			inputs, err := storage.Expand(ctx, store, []string{location})
			if err != nil || inputs.Files[0].Size == 0 { // as readers do, open only a file that has content
				return 0, err
			}
			file, err := storage.OpenListed(ctx, store, inputs.Files[0])
			if err != nil {
				return 0, err
			}
			return file.Size(), file.Close()
		}
		_, err = read()
		require.ErrorContains(t, err, location+" is still open for writing")
		assert.Equal(t, fault.Permanent, fault.KindOf(err))

		require.Eventually(t, func() bool { return writer.Close() == nil }, time.Minute, 10*time.Millisecond)
		length, err := read()
		require.NoError(t, err)
		assert.Equal(t, int64(size), length)
	}
}
