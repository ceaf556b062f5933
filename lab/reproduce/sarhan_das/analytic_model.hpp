// Sarhan and Das, section 6.1: how many streams an ideal DIC serves from its caches.
//
// As printed, equations 1 and 3 lack the exponent i on P. With it, each of their sums is the mean
// of a binomial distribution, ⌈T⌉ P, and that is how they are read here.
#pragma once

#include "lab/reproduce/sarhan_das/ideal_system.hpp"

namespace nadcast::reproduce::sarhan_das {

// Equation 5 as printed integrates over the intervals below L without dividing by their
// probability, so it understates the mean of those that are cached. The mend divides.
enum class Equation5 { kAsPrinted, kMended };

// E[N^j], by equations 1 to 3 and 7, for a video with `rate` requests a second. `limit_s` is L, and
// `served` is f, which must be above 0.
double cached_streams_of_video(double rate, double limit_s, double video_s, double served);

// E[I^j], by equation 5.
double mean_interval_s(double rate, double limit_s, Equation5 reading);

struct ModelSolution {
  double cached_streams = 0;  // E[N]
  double limit_s = 0;         // L: the longest interval that is cached
  double served = 1;          // f
};

// The largest L that equation 6 allows, at the f which is one less the defection that results. The
// paper does not say how defection follows from E[N]. Here the server carries what its disks do
// plus E[N], one viewer a stream, and the rest of the λD requests defect.
ModelSolution solve_model(const IdealSystem& system, Equation5 reading);

// The paper's fitted difference, in streams. Model+ is the model as printed plus this.
double model_error(const IdealSystem& system);

}  // namespace nadcast::reproduce::sarhan_das
