package coords_test

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"skyshard/internal/column"
	"skyshard/internal/coords"
)

// 1h30m36s and -0°30′36″.
const splitRA, splitDec = 22.65, -0.51

func TestFindsAnglesThatAreSplitOverColumns(t *testing.T) {
	for _, text := range []string{
		"RAh,RAm,RAs,DE-,DEd,DEm,DEs\n1,30,36,-,0,30,36",
		"RAh,RAm,RAs,DE_,DEd,DEm,DEs\n01,30,36.0,-,00,30,36",
		"DE-,DEd,DEm,DEs,RAh,RAm,RAs\n-,0,30,36,1,30,36",
		"rah,ram,ras,decsign,decd,decm,decs\n1,30,36,-1,0,30,36",
		"RA_H,RA_M,RA_S,DEC_D,DEC_M,DEC_S,DEC_SIGN\n1,30,36,0,30,36,S",
		"ra_hours,ra_minutes,ra_seconds,dec_degrees,dec_arcmin,dec_arcsec\n1,30,36,-0,30,36",
		"RA (h),RA (m),RA (s),Dec (deg),Dec ('),Dec (\")\n1,30,36,-00,30,36",
		"RA Hr,RA Min,Dec Deg,Dec Min\n1,30.6,-0,30.6",
		"RAHour,RAMinute,DecSign,DecDeg,DecMinute\n1,30.6,-,0,30.6",
		"RA,RAm,RAs,Dec,Decm,Decs\n1,30,36,-0.0,30,36",
		"RAh,m,s,sign,DEd,m.1,s.1\n1,30,36,-,0,30,36",
		"RA Hr,RA Min,Dec Deg,Dec Arc Min,N/S\n1,30.6,0,30.6,S",
		"RAh,RAm,x,DEd,DEm\n1,30.6,-1,0,30.6\n1,1,1,1,1",
		"RAh,RAm,RAs,x,DEd,DEm,DEs\n1,30,36,-,0,30,36",
		"RAh,RAm,RAs,DEd,DEm,DEs\n1,30,36,0,-30,36",
		"RAh,RAm,RAs,DEd,DEm,DEs\n1,30,36,-0,-30,-36",
		"RAh,RAm,RAs,DE-,DEd,DEm,DEs\n1,30.6,,-,0,30.6,",
		"RAh,RAm,RAs,DE-,DEd,DEm,DEs\n1,30.6,--,-,0,30.6,NA",
		"RAh,RAm,RAds,DE-,DEd,DEdm\n1,30,360,-,0,306",
		"RAd,RAm,RAs,DE-,DEd,DEm,DEs\n22,39,0,-,0,30,36",
		"RAh,RAm,RAs,DEdeg\n1,30,36,-0.51",
		"RA Hr,DE-,DEd\n1.51,-,0.51",
		"RA2000h,RA2000m,RA2000s,DE2000-,DE2000d,DE2000m,DE2000s\n1,30,36,-,0,30,36",
		"RAh1900,RAm1900,DE-1900,DEd1900,DEm1900,RAh,RAm,DE-,DEd,DEm\n9,9,+,9,9,1,30.6,-,0,30.6",
		"h_ra,m_ra,s_ra,d_dec,m_dec,s_dec\n1,30,36,-0,30,36",
		"hour_ra,min_ra,sign_dec,deg_dec,min_dec\n1,30.6,-,0,30.6",
		"s_RA,RAh,RAm,RAs,DE.,DEd,DEm,DEs\n9,1,30,36,-,0,30,36",
		"RAh50,RAm50,DE-50,DEd50,DEm50,RAh00,RAm00,DE-00,DEd00,DEm00\n9,9,+,9,9,1,30.6,-,0,30.6",
		"ra_hour,ra_minute,ra_sc,dec_degree,dec_arcminute,dec_arcsecond\n1,30,36,-0,30,36",
		"RAh,RAm,e_RAs,DE-,DEd,DEm,e_DEs\n1,30.6,9,-,0,30.6,9",
	} {
		tableOf(text).assertFirst(t, coords.Choice{}, splitRA, splitDec)
	}
	tenths := tableOf("RAh,RAm,RAs,DEd,DEm\n1,30,360,-0,306")
	tenths.columns[2].Unit, tenths.columns[4].Unit = "0.1s", "0.1arcmin"
	tenths.assertFirst(t, coords.Choice{}, splitRA, splitDec)
}

func TestWholeAnglesAreNotTakenForParts(t *testing.T) {
	for _, text := range []string{
		"RAdeg,DEdeg,RAh,RAm,DE-,DEd,DEm\n10,20,1,30,-,0,30",
		"ra,ra_min,ra_max,dec,dec_min,dec_max\n10,9,11,20,19,21",
		"ra,ra_m,dec,dec_m\n10,10,20,20\n10.5,10,20.5,20\n11.5,10,21.5,20",
		"ra,dec,ra_sn,dec_sn\n10,20,11,21",
		"ra,dec,sn_ra,sn_dec\n10,20,11,21",
		"h_ra,h_dec\n10,20",
		"ra,ra_err,dec,dec_err\n10,1,20,1",
		"ra,dec,dem,ras\n10,20,5,5\n10.5,20.5,5,5\n10.5,20.5,5,5",
	} {
		tb := tableOf(text)
		found := tb.assertFirst(t, coords.Choice{}, 10, 20)
		assert.Len(t, found.Indexes(), 2, text)
		assert.True(t, found.IsFoundIn(tb.columns, coords.Choice{}, false), "an output needs no flags: %s", text)
	}
}

func TestNamedParts(t *testing.T) {
	cds := tableOf("RAh,RAm,RAs,DE-,DEd,DEm,DEs\n1,30,36,-,0,30,36")
	for _, choice := range []coords.Choice{
		{RA: "RAh,RAm,RAs", Dec: "DE-,DEd,DEm,DEs"}, {RA: "1,2,3", Dec: "4, 5, 6, 7"}, {RA: "RAh", Dec: "DEd"},
		{RA: "RAh", Dec: "DEd", Unit: coords.Hour}, {RA: "RAh,RAm", Dec: "DEd,DEm,DEs"}, {Dec: "DE-,DEd"},
	} {
		cds.assertFirst(t, choice, splitRA, splitDec)
	}
	for _, reference := range []string{"DEm", "DE-", "DEd,DEs,DEm", "DEm,DEs"} {
		message := cds.refusal(t, coords.Choice{Dec: reference}, "only a part")
		cds.assertFirst(t, advice(t, message, "give"), splitRA, splitDec)
	}
	cds.refusal(t, coords.Choice{RA: "1,2,3,4"}, "at most three parts")
	cds.refusal(t, coords.Choice{RA: "1,1"}, "named twice")

	bare := tableOf("a,b,c,d,e\n1,30.6,-,0,30.6")
	bare.assertFirst(t, coords.Choice{RA: "a,b", Dec: "c,d,e"}, splitRA, splitDec)
	bare.assertFirst(t, coords.Choice{RA: "a,b", Dec: "d,e"}, splitRA, splitDec)
	bare.refusal(t, coords.Choice{RA: "a,b", Dec: "d,b"}, "both name")
}

func TestPartsWithoutNamesAreNoticed(t *testing.T) {
	for header, choice := range map[string]coords.Choice{
		"col1,col2,col3,col4,col5,col6":                             {RA: "1", Dec: "4"},
		"RA,Unnamed: 1,Unnamed: 2,Dec,Unnamed: 4,Unnamed: 5":        {},
		"RA Hr,Minuten,Sekunden,Dec Deg,Bogenminuten,Bogensekunden": {},
		"x,x_min,x_sec,y,y_min,y_sec":                               {RA: "x", Dec: "y", Unit: coords.Hour},
		"RA,m,s,Dec,m,s":                                            {},
		"RA1,RA2,RA3,DE1,DE2,DE3":                                   {RA: "RA1", Unit: coords.Hour},
	} {
		tb := tableOf(header + "\n1,30,36,-0,30,36\n23,1,2.5,45,0,0")
		message := tb.refusal(t, choice, "look like their minutes")
		tb.assertFirst(t, advice(t, message, "give"), splitRA, splitDec)
		alone, err := tb.settle(advice(t, message, ", or"))
		require.NoError(t, err)
		assert.Equal(t, []int{0, 3}, alone.Indexes())
	}
}

func TestGalacticDegreesAreNotTakenWithoutTheirMinutes(t *testing.T) {
	tb := tableOf("l_deg,l_min,b_deg,b_min\n10,30,-20,30")
	// The answer is astropy's.
	tb.assertFirst(t, advice(t, tb.refusal(t, coords.Choice{}, "look like their minutes"), "give"), 292.605056, -28.541090)
}

func TestSecondsWithoutATellingNameAreNoticed(t *testing.T) {
	for _, header := range []string{"RA_hr,RA_min,RA_sek,DE_deg,DE_min,DE_sek", "RAh,RAm,RAs,DEd,DEm,DEs2", "RAh,RAm,,DEd,DEm,"} {
		tb := tableOf(header + "\n1,30,36,-0,30,36")
		message := tb.refusal(t, coords.Choice{}, "looks like seconds")
		tb.assertFirst(t, advice(t, message, "give"), splitRA, splitDec)
		alone, err := tb.settle(advice(t, message, ", or"))
		require.NoError(t, err)
		assert.NotContains(t, alone.Indexes(), 5)
	}
	for _, text := range []string{"RAh,RAm,DEd,DEm,Vmag\n1,30,-0,30,9", "RAh,RAm,DEd,DEm,DEdeg2\n1,30,-0,30,0.5", "RAh,RAm,DEd,DEm,e_DE\n1,30,-0,30,2"} {
		tableOf(text).assertFirst(t, coords.Choice{}, 22.5, -0.5)
	}
}

func TestOneSplitAngleCastsDoubtOnTheOther(t *testing.T) {
	tb := tableOf("RAh,RAm,Dec,bogenminuten,mag\n1,30.6,-0,30.6,99")
	message := tb.refusal(t, coords.Choice{}, "look like their minutes")
	tb.assertFirst(t, advice(t, message, "give"), splitRA, splitDec)
	found, err := tb.settle(advice(t, message, ", or"))
	require.NoError(t, err)
	assert.Equal(t, []int{0, 1, 2}, found.Indexes())
}

func TestSaysWhichPartIsWrong(t *testing.T) {
	found, err := coords.Detect(columnsOf("RAh,RAm,RAs,DE-,DEd,DEm,DEs"), coords.Choice{})
	require.NoError(t, err)
	for row, want := range map[string]string{
		"1,,,+,1,1,1": "the minutes of RA are empty", "1,61,0,+,1,1,1": `the minutes of RA are "61"`, "1,1,x,+,1,1,1": `the seconds of RA are "x"`,
		"1.5,1,1,+,1,1,1": "not a whole number", "1,1,1,?,1,1,1": "the sign of Dec", "1,1,1,0,1,1,1": "the sign of Dec", "1,1,1,+,-1,1,1": "says +",
		"1,1,1,,1,-1,1": `the minutes of Dec are "-1"`, "1,1,1,+,90,0,1": "out of range", "24,0,1,+,1,1,1": "out of range", ",1,1,+,1,1,1": "RA is empty",
	} {
		_, err := found.Read(tableOf("\n" + row).rows[0])
		assert.ErrorContains(t, err, want, row)
	}
}

func TestWarnsThatIntegerDegreesHaveNoNegativeZero(t *testing.T) {
	tb := tableOf("RAh,RAm,DEd,DEm\n1,30,0,30")
	tb.columns[2].Type = column.Int16
	assert.Contains(t, tb.assertFirst(t, coords.Choice{}, 22.5, 0.5).Warnings[0], "between -1 and 0")
}

func TestColumnsMoveAndAreStored(t *testing.T) {
	columns := columnsOf("DE-,DEd,DEm,x,RAh,RAm")
	found, err := coords.Detect(columns, coords.Choice{InputFrame: "fk4@1983.5"})
	require.NoError(t, err)
	assert.Equal(t, `RA is "RAh" "RAm" (columns 5 6, hour), Dec is "DE-" "DEd" "DEm" (columns 1 2 3), converted from FK4 B1950 at epoch 1983.5`, found.Describe(columns))
	assert.Equal(t, []int{4, 5, 1, 2}, found.NumberIndexes())
	moved, ok := found.Moved([]int{4, 5, 0, 1, 2})
	assert.True(t, ok)
	assert.Equal(t, []int{0, 1, 2, 3, 4}, moved.Indexes())
	assert.Equal(t, []int{4, 5, 0, 1, 2}, found.Indexes(), "the original is unchanged")
	_, ok = found.Moved([]int{1, 2, 4, 5})
	assert.False(t, ok, "the sign is missing")

	var stored bytes.Buffer
	var decoded coords.Columns
	require.NoError(t, gob.NewEncoder(&stored).Encode(found))
	require.NoError(t, gob.NewDecoder(&stored).Decode(&decoded))
	assert.Equal(t, found, decoded)
	assert.NoError(t, found.Check(6))
	for _, edited := range []string{
		`{"ra_index":6}`, `{"dec_parts":[{"index":-1,"role":"sign"}]}`, `{"frame":"fk3"}`, `{"ra_unit":"furlong"}`,
		`{"ra_divisor":-1}`, `{"ra_parts":[{"index":1,"role":"minutes"}]}`, `{"frame":"fk4","epoch":1e300}`,
	} {
		var c coords.Columns
		require.NoError(t, json.Unmarshal([]byte(edited), &c))
		assert.Error(t, c.Check(6), edited)
	}
}

func TestAPlainTableIsStoredWithItsTwoIndexesAlone(t *testing.T) {
	columns := columnsOf("id,RAJ2000,DEJ2000")
	columns[1].Frame = &column.Frame{System: "eq_FK5", Equinox: "J2000"}
	found, err := coords.Detect(columns, coords.Choice{})
	require.NoError(t, err)
	stored, err := json.Marshal(found)
	require.NoError(t, err)
	assert.Equal(t, `{"ra_index":1,"dec_index":2}`, string(stored))
	assert.True(t, found.InDegrees())
}
