package hdfs

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	"github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/credentials"
	"github.com/jcmturner/gokrb5/v8/keytab"

	"skyshard/internal/fault"
)

// kerberosLogin uses MIT Kerberos's variables: a keytab if one is named, and
// the ticket cache otherwise.
func kerberosLogin() (*client.Client, error) {
	confPath := cmp.Or(os.Getenv("KRB5_CONFIG"), "/etc/krb5.conf")
	conf, err := loadKerberosConfig(confPath)
	if err != nil {
		return nil, fault.Permanentf("read the Kerberos configuration %s (KRB5_CONFIG): %w", confPath, err)
	}
	if path := os.Getenv("KRB5_CLIENT_KTNAME"); path != "" {
		return loginWithKeytab(strings.TrimPrefix(path, "FILE:"), conf)
	}
	path := strings.TrimPrefix(cmp.Or(os.Getenv("KRB5CCNAME"), fmt.Sprintf("/tmp/krb5cc_%d", os.Getuid())), "FILE:")
	cache, err := credentials.LoadCCache(path)
	if err == nil {
		var login *client.Client
		login, err = client.NewFromCCache(cache, conf, client.DisablePAFXFAST(true))
		if err == nil {
			return login, nil
		}
	}
	return nil, fault.Permanentf("HDFS wants Kerberos, and %s is not a usable ticket file; "+
		"run kinit with KRB5CCNAME=FILE:path, or set KRB5_CLIENT_KTNAME to a keytab: %w", path, err)
}

func loginWithKeytab(path string, conf *config.Config) (*client.Client, error) {
	keys, err := keytab.Load(path)
	if err != nil || len(keys.Entries) == 0 {
		// The library's error can quote the file, so it is left out.
		return nil, fault.Permanentf("%s (KRB5_CLIENT_KTNAME) is not a readable keytab", path)
	}
	principal := keys.Entries[0].Principal
	login := client.NewWithKeytab(strings.Join(principal.Components, "/"), principal.Realm, keys, conf, client.DisablePAFXFAST(true))
	if err := login.Login(); err != nil {
		return nil, fmt.Errorf("log in to Kerberos as %s: %w", principal, err)
	}
	return login, nil
}
