package where

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"skyshard/internal/column"
	"skyshard/internal/fault"
)

// MaxLength bounds an expression, and with it how deeply the parser recurses.
const MaxLength = 64 << 10

var tokenPattern = regexp.MustCompile(`^(?:'(?:[^']|'')*'|"(?:[^"]|"")*"|` + "`[^`]*`" +
	`|[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\$\d+|[\pL_][\pL\pN_.]*|<=|>=|<>|!=|==|&&|\|\||[<>=(),!])`)

var keywords = []string{"and", "or", "not", "between", "is", "in"}

type parser struct {
	condition *Condition
	columns   []column.Column
	// token is the next token, empty at the end, and rest is what follows it.
	token, rest string
}

// CheckSyntax finds the faults of an expression that do not depend on a table.
func CheckSyntax(expression string) error {
	_, err := Compile(expression, nil)
	return err
}

// Compile prepares an expression for rows with these columns.
func Compile(expression string, columns []column.Column) (*Condition, error) {
	if len(expression) > MaxLength {
		return nil, fault.Usagef("--where is longer than the limit of %d bytes", MaxLength)
	}
	p := &parser{condition: &Condition{}, columns: columns, rest: expression}
	p.advance()
	root, err := p.disjunction()
	if err == nil && p.token != "" {
		err = p.expected(`"and", "or" or the end`)
	}
	if err != nil {
		return nil, fault.Usagef("--where %q: %w", expression, err)
	}
	p.condition.root = root
	return p.condition, nil
}

func (p *parser) advance() {
	p.rest = strings.TrimSpace(p.rest)
	p.token = tokenPattern.FindString(p.rest)
	if p.token == "" {
		p.token = p.rest // fits no rule, so it is reported
	}
	p.rest = p.rest[len(p.token):]
}

func (p *parser) accept(words ...string) bool {
	found := slices.Contains(words, strings.ToLower(p.token))
	if found {
		p.advance()
	}
	return found
}

func (p *parser) expected(what string) error {
	if p.token == "" {
		return fmt.Errorf("expected %s at the end", what)
	}
	return fmt.Errorf("expected %s at %.30q", what, p.token+p.rest)
}

func (p *parser) chain(next func() (test, error), join func(a, b test) test, words ...string) (test, error) {
	result, err := next()
	for err == nil && p.accept(words...) {
		var more test
		more, err = next()
		result = join(result, more)
	}
	return result, err
}

func (p *parser) disjunction() (test, error) { return p.chain(p.conjunction, or, "or", "||") }

func (p *parser) conjunction() (test, error) { return p.chain(p.negation, and, "and", "&&") }

func (p *parser) negation() (test, error) {
	if p.accept("not", "!") {
		inner, err := p.negation()
		return not(inner), err
	}
	if !p.accept("(") {
		return p.predicate()
	}
	inner, err := p.disjunction()
	if err == nil && !p.accept(")") {
		err = p.expected(`")"`)
	}
	return inner, err
}

func (p *parser) predicate() (result test, err error) {
	left, err := p.operand()
	if err != nil {
		return nil, err
	}
	against := func(operator string) (test, error) {
		right, err := p.operand()
		if err != nil {
			return nil, err
		}
		return p.condition.compare(left, right, comparisons[operator])
	}
	if operator := p.token; comparisons[operator] != (outcomes{}) {
		p.advance()
		return against(operator)
	}
	isTest := p.accept("is")
	negated := p.accept("not")
	switch {
	case isTest:
		result = p.condition.isNull(left)
		if !p.accept("null") {
			err = p.expected(`"null"`)
		}
	case p.accept("between"):
		result, err = p.between(against)
	case p.accept("in"):
		result, err = p.list(against)
	default:
		err = p.expected(`a comparison, "between", "in" or "is null"`)
	}
	if negated {
		result = not(result)
	}
	return result, err
}

func (p *parser) between(against func(string) (test, error)) (test, error) {
	low, err := against(">=")
	if err != nil {
		return nil, err
	}
	if !p.accept("and") {
		return nil, p.expected(`"and"`)
	}
	high, err := against("<=")
	return and(low, high), err
}

func (p *parser) list(against func(string) (test, error)) (test, error) {
	if !p.accept("(") {
		return nil, p.expected(`"("`)
	}
	result, err := p.chain(func() (test, error) { return against("=") }, or, ",")
	if err == nil && !p.accept(")") {
		err = p.expected(`")"`)
	}
	return result, err
}

func (p *parser) operand() (o operand, err error) {
	token := p.token
	lower := strings.ToLower(token)
	if token == "" || tokenPattern.FindString(token) != token || slices.Contains(keywords, lower) || strings.ContainsAny(token[:1], "<>=(),!&|") {
		return o, p.expected("a column, a number or a 'string'")
	}
	p.advance()
	unquoted := func() string { return strings.ReplaceAll(token[1:len(token)-1], token[:1]+token[:1], token[:1]) }
	switch first := token[0]; {
	case lower == "null":
		return o, errors.New(`nothing equals null; write "is null" or "is not null"`)
	case slices.Contains([]string{"date", "time", "timestamp"}, lower) && strings.HasPrefix(p.token, "'"):
		return p.operand() // SQL's DATE '2024-01-31'
	case first == '\'':
		return operand{name: token, literal: column.Value{Kind: column.Text, Bytes: []byte(unquoted())}}, nil
	case first == '"' || first == '`':
		if o, err = p.column(unquoted()); err != nil {
			err = fmt.Errorf("%w (strings take single quotes)", err)
		}
		return o, err
	case strings.ContainsRune("+-.0123456789", rune(first)), lower == "true", lower == "false":
		o = operand{name: token, literal: column.Value{Kind: column.Text, Bytes: []byte(token)}}
		if !toNumber(&o.literal) {
			err = fmt.Errorf("%s is too large a number", token)
		}
		return o, err
	}
	return p.column(token)
}

func (p *parser) column(name string) (operand, error) {
	if p.columns == nil {
		return operand{}, nil
	}
	index, err := column.Find(p.columns, name)
	if err != nil {
		return operand{}, err
	}
	c := &p.columns[index]
	if c.Nested {
		return operand{}, fmt.Errorf("column %q is nested, and cannot be compared", name)
	}
	p.condition.Columns = append(p.condition.Columns, index)
	return operand{name: c.Name, isColumn: true, index: index, domain: domainOf(c)}, nil
}
