package where

import (
	"bytes"
	"cmp"
	"strings"
	"time"
)

// instant is a moment in UTC, or a time of day. Seconds are kept apart from
// minutes so that a leap second sorts in its place.
type instant struct {
	minute int64
	second int
	// fraction holds the digits after the point, without trailing zeros.
	fraction []byte
}

func (a instant) compare(b instant) int {
	return cmp.Or(cmp.Compare(a.minute, b.minute), a.second-b.second, bytes.Compare(a.fraction, b.fraction))
}

// cursor takes the fields of a date or a time off some text. After any fault,
// bad stays set.
type cursor struct {
	rest []byte
	bad  bool
}

func (c *cursor) accept(anyOf string) bool {
	found := len(c.rest) > 0 && strings.IndexByte(anyOf, c.rest[0]) >= 0
	if found {
		c.rest = c.rest[1:]
	}
	return found
}

func (c *cursor) digits() int {
	count := 0
	for count < len(c.rest) && c.rest[count]-'0' <= 9 {
		count++
	}
	return count
}

// number takes from fewest to most digits, whose value may be up to limit.
func (c *cursor) number(fewest, most, limit int) (value int) {
	count := min(c.digits(), most)
	for _, digit := range c.rest[:count] {
		value = 10*value + int(digit-'0')
	}
	c.rest = c.rest[count:]
	c.bad = c.bad || count < fewest || value > limit
	return value
}

// parseInstant reads an ISO 8601 date with an optional time and zone. With no
// zone it is in UTC. Unless it is known to be a date, it must have a month and
// a day with marks between them; otherwise 2024, 2024-01 and 20240101 do too.
func parseInstant(text []byte, knownDate bool) (instant, bool) {
	c := cursor{rest: bytes.TrimSpace(text)}
	var year int
	month, day := 1, 1
	if knownDate && c.digits() == len("20240101") && !bytes.HasPrefix(c.rest[8:], []byte("-")) {
		year, month, day = c.number(4, 4, 9999), c.number(2, 2, 12), c.number(2, 2, 31)
	} else {
		beforeYearZero := knownDate && c.accept("-")
		year = c.number(4, 9, 999_999_999)
		if beforeYearZero {
			year = -year
		}
		fields := 1
		for _, field := range []*int{&month, &day} {
			if c.accept("-/") {
				*field = c.number(1, 2, 31)
				fields++
			}
		}
		c.bad = c.bad || fields < 3 && (!knownDate || len(c.rest) > 0 || year > 9999) || year > 9999 && !knownDate
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if c.bad || int(date.Month()) != month || date.Day() != day {
		return instant{}, false
	}
	var at instant
	if c.accept("Tt _") {
		c.rest = bytes.TrimLeft(c.rest, " ")
		at = c.clock()
	}
	at.minute += date.Unix()/60 - c.zone()
	return at, !c.bad && len(c.rest) == 0
}

// parseClock reads a time of day.
func parseClock(text []byte) (instant, bool) {
	const day = 24 * 60
	c := cursor{rest: bytes.TrimSpace(text)}
	at := c.clock()
	if offset := c.zone(); offset != 0 {
		at.minute = (at.minute - offset + day) % day
	}
	return at, !c.bad && len(c.rest) == 0
}

// clock takes hours, and any minutes and seconds, with or without colons.
func (c *cursor) clock() (at instant) {
	at.minute = 60 * int64(c.number(1, 2, 24))
	if c.accept(":") || c.digits() > 0 {
		at.minute += int64(c.number(2, 2, 59))
	}
	if c.accept(":") || c.digits() > 0 {
		at.second = c.number(2, 2, 60)
		if c.accept(".,") {
			count := c.digits()
			at.fraction, c.rest = bytes.TrimRight(c.rest[:count], "0"), c.rest[count:]
		}
	}
	c.bad = c.bad || at.compare(instant{minute: 24 * 60}) > 0
	return at
}

// zone takes Z, UTC, GMT or an offset, and returns the minutes east of Greenwich.
func (c *cursor) zone() int64 {
	c.rest = bytes.TrimLeft(c.rest, " ")
	for _, name := range []string{"Z", "UTC", "GMT"} {
		if len(c.rest) >= len(name) && bytes.EqualFold(c.rest[:len(name)], []byte(name)) {
			c.rest = c.rest[len(name):]
			break
		}
	}
	west := c.accept("-")
	if !west && !c.accept("+") {
		return 0
	}
	offset := 60 * c.number(1, 2, 23)
	if c.accept(":") || c.digits() > 0 {
		offset += c.number(2, 2, 59)
	}
	if west {
		offset = -offset
	}
	return int64(offset)
}
