package embedded

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"go.temporal.io/server/common/config"
	plugin "go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	schema "go.temporal.io/server/schema/sqlite"
	"go.uber.org/zap"
	"google.golang.org/protobuf/types/known/durationpb"
)

const (
	databaseName = "temporal.db"
	// versionName is written once the schema is complete. Temporal cannot upgrade
	// a SQLite schema, so a new server version needs a migration keyed on this.
	versionName    = "temporal.version"
	currentVersion = "1"
	retention      = 10 * 365 * 24 * time.Hour
)

var databaseFiles = []string{databaseName, databaseName + "-wal", versionName}

func openDatabase(options Options) (*config.SQL, error) {
	path := filepath.Join(options.Dir, databaseName)
	// The name becomes part of a URI.
	escaped := (&url.URL{Path: path}).EscapedPath()
	database := &config.SQL{
		PluginName: plugin.PluginName, DatabaseName: escaped,
		ConnectAttributes: map[string]string{"mode": "rwc", "journal_mode": "wal", "synchronous": "off"},
	}
	if options.LongLived {
		database.ConnectAttributes["synchronous"] = "normal"
	}
	version, err := os.ReadFile(filepath.Join(options.Dir, versionName))
	switch stated := strings.TrimSpace(string(version)); {
	case err != nil || stated == "":
	case stated != currentVersion && options.LongLived:
		return nil, fmt.Errorf("%s has format version %.10q; this Skyshard reads %s", path, stated, currentVersion)
	case stated != currentVersion:
		err = errors.New("unknown format version")
	default:
		err = checkIntegrity(escaped)
		if err != nil && options.LongLived {
			return nil, fmt.Errorf("%s is damaged (%w); move it and %s away to start with no history", path, err, versionName)
		}
	}
	if err != nil || len(version) == 0 {
		options.Logger.Info("making a new database", zap.NamedError("because", err))
		if err := createDatabase(options.Dir, database); err != nil {
			return nil, fmt.Errorf("make Temporal's database in %s: %w", options.Dir, err)
		}
	}
	namespace, err := schema.NewNamespaceConfig(clusterName, options.Namespace, false, nil)
	if err != nil {
		return nil, err
	}
	namespace.Detail.Config.Retention = durationpb.New(retention)
	return database, schema.CreateNamespaces(database, namespace)
}

func checkIntegrity(escapedPath string) error {
	db, err := sql.Open("sqlite", "file:"+escapedPath+"?mode=rw")
	if err != nil {
		return err
	}
	defer db.Close()
	var verdict string
	if err := db.QueryRow("SELECT quick_check FROM pragma_quick_check, (SELECT count(*) FROM namespaces)").Scan(&verdict); err != nil || verdict == "ok" {
		return err
	}
	return errors.New(verdict)
}

func createDatabase(dir string, database *config.SQL) error {
	for _, name := range []string{versionName, databaseName, databaseName + "-wal", databaseName + "-shm"} {
		if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	if err := schema.SetupSchema(database); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, versionName), []byte(currentVersion+"\n"), 0o600)
}

// CopyDatabase copies the database of a server that is not running.
func CopyDatabase(fromDir, toDir string) error {
	for _, name := range databaseFiles {
		content, err := os.ReadFile(filepath.Join(fromDir, name))
		if errors.Is(err, fs.ErrNotExist) && strings.HasSuffix(name, "-wal") {
			continue
		}
		if err == nil {
			err = os.WriteFile(filepath.Join(toDir, name), content, 0o600)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
