package sample

import (
	"math"
	"slices"
)

// distribution is a discrete probability distribution. Element i is the
// probability of an outcome below i, so the first is 0 and the last is 1.
type distribution []float64

// newDistribution makes outcome i as likely as weights[i] says.
func newDistribution(weights []float64) distribution {
	below := make(distribution, len(weights)+1)
	for i, weight := range weights {
		below[i+1] = below[i] + weight
	}
	total := below[len(weights)]
	for i := range below {
		below[i] /= total
	}
	return below
}

// quantile returns the outcome at a cumulative probability from 0 to 1, and how
// far through that outcome's own probability it lies, also from 0 to 1.
func (d distribution) quantile(probability float64) (outcome int, within float64) {
	outcome, _ = slices.BinarySearch(d[1:], probability)
	return outcome, (probability - d[outcome]) / (d[outcome+1] - d[outcome])
}

// poisson leaves out the tail beyond ten standard deviations.
func poisson(mean float64) distribution {
	weights := make([]float64, int(mean+10*math.Sqrt(mean))+1)
	weights[0] = 1
	for count := 1; count < len(weights); count++ {
		weights[count] = weights[count-1] * mean / float64(count)
	}
	return newDistribution(weights)
}
