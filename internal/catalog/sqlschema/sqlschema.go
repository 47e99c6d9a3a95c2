// Package sqlschema reads column names and types from a SQL CREATE TABLE.
package sqlschema

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"skyshard/internal/column"
)

var token = regexp.MustCompile(`(?s)--[^\n\r]*|#[^\n\r]*|/\*.*?\*/|'(?:[^'\\]|\\.|'')*'|"(?:[^"]|"")*"|` +
	"`(?:[^`]|``)*`" + `|\[[^\]\d][^\]]*\]|[\pL\pN_$]+|[(),;]`)

func tokenize(sql string) []string {
	return slices.DeleteFunc(token.FindAllString(sql, -1), func(t string) bool { return strings.ContainsAny(t[:1], "-#/") })
}

func is(token string, words ...string) bool { return slices.Contains(words, strings.ToLower(token)) }

// Parse returns the columns of the one table that sql creates.
func Parse(sql string) ([]column.Column, error) {
	tokens := tokenize(sql)
	var bodies [][]string
	for i, word := range tokens {
		if is(word, "table") && slices.ContainsFunc(tokens[max(0, i-3):i], func(t string) bool { return is(t, "create") }) {
			if open := slices.IndexFunc(tokens[i:], func(t string) bool { return t == "(" || t == ";" }); open > 0 && tokens[i+open] == "(" {
				bodies = append(bodies, tokens[i+open+1:])
			}
		}
	}
	if len(bodies) != 1 {
		return nil, fmt.Errorf("it has %d CREATE TABLE statements with columns; it must have one", len(bodies))
	}
	definitions, closed := splitDefinitions(bodies[0])
	if !closed {
		return nil, errors.New("its CREATE TABLE has no closing parenthesis")
	}
	var columns []column.Column
	for _, definition := range definitions {
		if len(definition) > 0 && !isConstraint(definition) {
			columns = append(columns, column.Column{Name: unquote(definition[0]), Type: typeOf(definition[1:])})
		}
	}
	if len(columns) == 0 || len(columns) > column.MaxCount {
		return nil, fmt.Errorf("its CREATE TABLE has %d columns; it must have 1 to %d", len(columns), column.MaxCount)
	}
	return columns, nil
}

func splitDefinitions(body []string) (definitions [][]string, closed bool) {
	depth, start := 0, 0
	for i, t := range body {
		switch {
		case t == "(":
			depth++
		case t == ")" && depth > 0:
			depth--
		case t == ")":
			return append(definitions, body[start:i]), true
		case t == "," && depth == 0:
			definitions, start = append(definitions, body[start:i]), i+1
		}
	}
	return nil, false
}

func isConstraint(definition []string) bool {
	if is(definition[0], "key", "index", "unique", "check", "spatial", "fulltext") {
		// These words also name columns, and then a type follows.
		return len(definition) < 2 || typeOf(definition[1:]) == "" || slices.Index(definition, "(") == 2 && len(definition) > 3 && !isNumber(definition[3])
	}
	return is(definition[0], "constraint") || is(definition[0], "primary", "foreign") && len(definition) > 1 && is(definition[1], "key")
}

func isNumber(token string) bool {
	_, err := strconv.Atoi(token)
	return err == nil
}

func unquote(name string) string {
	if quote := name[:1]; strings.ContainsAny(quote, "`\"'[") {
		return strings.ReplaceAll(name[1:len(name)-1], quote+quote, quote)
	}
	return name
}

// typeOf is empty for a type that it does not know, which leaves it to be inferred.
func typeOf(words []string) column.Type {
	if len(words) == 0 {
		return ""
	}
	pick := func(signed, unsigned column.Type) column.Type {
		if slices.ContainsFunc(words, func(w string) bool { return is(w, "unsigned") }) {
			return unsigned
		}
		return signed
	}
	switch name := strings.ToLower(unquote(words[0])); {
	case is(name, "tinyint", "smallint", "int2"): // SQL Server's tinyint runs to 255
		return pick(column.Int16, column.Uint16)
	case is(name, "mediumint", "int", "integer", "int4", "serial"):
		return pick(column.Int32, column.Uint32)
	case is(name, "bigint", "int8", "long", "bigserial"):
		return pick(column.Int64, column.Uint64)
	case is(name, "float", "real", "double", "float4", "float8", "binary_float", "binary_double"):
		// FLOAT(24) is single precision in one database and double in another.
		return column.Float64
	case is(name, "number", "numeric", "decimal"):
		return exactType(words[1:])
	case is(name, "bool", "boolean"):
		return column.Bool
	case strings.HasSuffix(name, "blob"), is(name, "binary", "varbinary", "bytea"):
		return column.Binary
	case strings.Contains(name, "char"), strings.HasSuffix(name, "text"), strings.HasPrefix(name, "date"),
		strings.HasPrefix(name, "time"), is(name, "string", "enum", "set", "uuid", "json"):
		return column.String
	}
	return ""
}

// exactType handles the (precision, scale) after NUMERIC.
func exactType(words []string) column.Type {
	if len(words) < 3 || words[0] != "(" {
		return ""
	}
	if words[2] == "," && len(words) > 3 && words[3] != "0" {
		return column.Float64
	}
	if precision, err := strconv.Atoi(words[1]); err != nil || precision > 19 {
		return ""
	}
	return column.Int64
}
