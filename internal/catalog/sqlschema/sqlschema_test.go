package sqlschema_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/catalog/sqlschema"
	"skyshard/internal/column"
)

const dump = "-- a dump (with a comment\n/*!40101 SET x=1 */;\nDROP TABLE IF EXISTS `t`;\nCREATE TABLE IF NOT EXISTS db.`t` (\n" +
	"  `id` bigint(20) unsigned NOT NULL COMMENT 'a, b (c',\n  ra FLOAT (24), # note\n  \"De c\" double precision,\n" +
	"  n NUMBER(19, 0), price DECIMAL(8,2) DEFAULT '1.0', kind enum('a,b','c'), raw blob, shape geometry, index int(11),\n" +
	"  PRIMARY KEY (`id`), KEY `by_ra` (`ra`), KEY time (n), UNIQUE (n), CONSTRAINT c CHECK (n > 0)\n) ENGINE=MyISAM;"

func TestParsesADump(t *testing.T) {
	columns, err := sqlschema.Parse(dump)
	require.NoError(t, err)
	assert.Equal(t, []column.Column{
		{Name: "id", Type: column.Uint64}, {Name: "ra", Type: column.Float64}, {Name: "De c", Type: column.Float64}, {Name: "n", Type: column.Int64},
		{Name: "price", Type: column.Float64}, {Name: "kind", Type: column.String}, {Name: "raw", Type: column.Binary}, {Name: "shape"}, {Name: "index", Type: column.Int32},
	}, columns)
}

func TestRefusals(t *testing.T) {
	for sql, want := range map[string]string{
		"id,ra,dec": "0 CREATE TABLE", "create table a (x int); create table b (y int)": "2 CREATE TABLE",
		"create table a (x int": "no closing parenthesis", "create table a ()": "0 columns",
	} {
		_, err := sqlschema.Parse(sql)
		assert.ErrorContains(t, err, want, sql)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(dump)
	f.Fuzz(func(t *testing.T, sql string) {
		columns, err := sqlschema.Parse(sql)
		require.Equal(t, err == nil, len(columns) > 0)
	})
}
