// The fit of one frame: the loops around the kernels. Static bounds, no heap, no floating point.
//
// The loops run over whole blocks and have no branches, so that a compiler can vectorise them.

#ifndef GAUSSFIT_FIT_H
#define GAUSSFIT_FIT_H

#include "gaussfit_kernels.h"

namespace gaussfit {

constexpr int kBlocks = (kMaxSamples + kBlock - 1) / kBlock;
constexpr int kRoom = (kBlocks + 1) * kBlock;

// A masked sample repeats the searched value before it. A block of masked samples follows the frame.
struct Frame {
  Value values[kRoom];
#if GAUSSFIT_HAS_TREND
  Searched flats[kRoom];  // Each value's height above the frame's line.
#endif
#if GAUSSFIT_HAS_SEARCH
  decltype(Left::residual) residuals[kRoom];  // What the peaks and the baseline leave.
  decltype(Left::searched) coarse[kRoom];     // The same, for the moving averages.
#endif
  Int<2> left_out[kRoom];
  Int<1> present[kRoom];       // 0 if masked, else all ones.
  Total running[kRoom + 1];    // running[n] is the sum of the first n searched values.
  Totals totals[kBlocks + 1];  // totals[n] is of the first n blocks.
};

// Where the peak is looked for.
#if GAUSSFIT_HAS_TREND
#define GAUSSFIT_SEARCHED flats
#else
#define GAUSSFIT_SEARCHED values
#endif

GAUSSFIT_INLINE int least_of(int a, int b) { return a < b ? a : b; }

// Rounded up to whole blocks.
GAUSSFIT_INLINE int padded(int count) { return (count + kBlock - 1) & -kBlock; }

// The low kSampleBits of a word, as the core reads them from s_axis_tdata.
GAUSSFIT_INLINE Beat beat_of(uint32_t word, bool masked) {
  const int32_t bits = word & ((1u << kSampleBits) - 1);
  const int32_t sign = kSignedSamples ? 1 << (kSampleBits - 1) : 0;
  Beat beat{};
  beat.sample = (bits ^ sign) - sign;
  beat.masked = masked;
  return beat;
}

GAUSSFIT_INLINE void store(const Beat& beat, int index, Frame& frame) {
  const Sample sample = intake(Settings(), beat);
  frame.values[index] = sample.value;
#if GAUSSFIT_HAS_TREND
  frame.flats[index] = 0;
#endif
#if GAUSSFIT_HAS_SEARCH
  frame.residuals[index] = 0;
#endif
  frame.left_out[index] = sample.left_out;
  frame.present[index] = beat.masked - 1;
}

GAUSSFIT_INLINE Sample sample_at(const Frame& frame, int start, int index) {
  Sample sample{};
  sample.value = frame.values[index];
#if GAUSSFIT_HAS_TREND
  sample.flat = frame.flats[index];
#endif
#if GAUSSFIT_HAS_SEARCH
  sample.residual = frame.residuals[index];
#endif
  sample.left_out = frame.left_out[index];
  sample.index = index;
  sample.offset = index - start;
  return sample;
}

inline void find_ends(const Frame& frame, int length, Summary& summary) {
  int first = 0, final = length - 1;
  for (; final > 0 && frame.present[final] == 0; --final) {
    GAUSSFIT_HLS(LOOP_TRIPCOUNT min=0 max=kMaxSamples)
  }
  for (; first < final && frame.present[first] == 0; ++first) {
    GAUSSFIT_HLS(LOOP_TRIPCOUNT min=0 max=kMaxSamples)
  }
  summary.first = first;
  summary.final = final;
}

inline void hold_and_sum(Frame& frame, int length) {
  Searched held = 0;
  Total running = frame.running[0] = 0;
  for (int index = 0; index < length; ++index) {
    GAUSSFIT_HLS(PIPELINE II=1)
    GAUSSFIT_HLS(LOOP_TRIPCOUNT min=1 max=kMaxSamples)
    if (frame.present[index] == 0) frame.GAUSSFIT_SEARCHED[index] = held;
    held = frame.GAUSSFIT_SEARCHED[index];
    frame.running[index + 1] = running += held;
  }
  for (int n = 0; n < kBlock; ++n) frame.running[length + n + 1] = running;
}

inline void total_blocks(Frame& frame, int length, Summary& summary) {
  Totals totals = frame.totals[0] = Totals();
  for (int block = 0; block * kBlock < length; ++block) {
    GAUSSFIT_HLS(LOOP_TRIPCOUNT min=1 max=kBlocks)
    for (int n = 0; n < kBlock; n += least_of(kRun, kBlock)) {
      GAUSSFIT_HLS(PIPELINE II=1)
      add_terms(frame, 0, block * kBlock + n, least_of(kRun, kBlock), totals);
    }
    frame.totals[block + 1] = totals;
  }
  static_cast<Totals&>(summary) = totals;
}

// For each window size, the greatest and the least sum that ends on an unmasked sample.
inline void find_extremes(const Frame& frame, Summary& summary) {
  const int first = int(summary.first), length = int(summary.final) + 1;
  for (int window = 0; window < kWindows; ++window) {
    const int size = kWindowSizes[window], earliest = first + size - 1;
    summary.greatest[window] = summary.least[window] = 0;
    summary.last[window] = 0;
    if (earliest >= length) continue;
    const int count = padded(length - earliest);
    // The frame's last sample is unmasked, so its window stands in for those that are not.
    const Total final_sum = frame.running[length] - frame.running[length - size];
    Total greatest = final_sum, least = final_sum;
    for (int n = 0; n < count; ++n) {
      GAUSSFIT_HLS(PIPELINE II=1)
      GAUSSFIT_HLS(LOOP_TRIPCOUNT min=1 max=kMaxSamples)
      const Total sum = frame.running[earliest + n + 1] - frame.running[first + n];
      const Total counted = final_sum ^ ((sum ^ final_sum) & frame.present[earliest + n]);
      greatest = counted > greatest ? counted : greatest;
      least = counted < least ? counted : least;
    }
    int last = length - 1;
    for (int n = 0; n < count; ++n) {
      GAUSSFIT_HLS(PIPELINE II=1)
      GAUSSFIT_HLS(LOOP_TRIPCOUNT min=1 max=kMaxSamples)
      const Total sum = frame.running[earliest + n + 1] - frame.running[first + n];
      const int is_it = -int(sum == greatest) & int(frame.present[earliest + n]);
      const int place = (earliest + n) | (~is_it & INT32_MAX);
      last = place < last ? place : last;
    }
    summary.greatest[window] = greatest;
    summary.least[window] = least;
    summary.last[window] = last;
  }
}

// The kernel's terms, over the blocks in which the job's `start` and `last` lie and those between.
template <class Sums, class Work>
Sums sweep(const Frame& frame, const Work& job) {
  const int begin = int(job.start) & -kBlock, count = padded(int(job.last) + 1 - begin);
  Sums sums{};
  for (int n = 0; n < count; n += kRun) {
    GAUSSFIT_HLS(PIPELINE II=1)
    GAUSSFIT_HLS(LOOP_TRIPCOUNT min=1 max=kMaxSamples)
    add_terms(job, frame, begin, begin + n, least_of(kRun, padded(count - n)), sums);
  }
  return sums;
}

#if GAUSSFIT_HAS_TREND
inline void detrend(Frame& frame, int length, Summary& summary) {
  Whole whole{};
  whole.last = summary.final;
  static_cast<Line&>(summary) = line(whole, sweep<LineSums>(frame, whole));
  for (int index = 0; index < length; ++index) {
    GAUSSFIT_HLS(PIPELINE II=1)
    GAUSSFIT_HLS(LOOP_TRIPCOUNT min=1 max=kMaxSamples)
    frame.flats[index] = flatten(summary, sample_at(frame, 0, index)).flat;
  }
}
#endif

#if GAUSSFIT_HAS_SEARCH
#include "gaussfit_search.h"
#endif

// Of a frame whose first `length` samples are stored. It `is_too_long` if more came than fit.
// Gives the number of result words.
inline int fit_frame(Frame& frame, int length, bool is_too_long,
                     uint8_t words[kPeaks * kResultBytes]) {
  Summary summary{};
  summary.too_long = is_too_long;
  for (int n = 0; n < kBlock; ++n) store(beat_of(0, true), length + n, frame);
  find_ends(frame, length, summary);
#if GAUSSFIT_HAS_TREND
  detrend(frame, length, summary);
#endif
  hold_and_sum(frame, length);
  total_blocks(frame, length, summary);
  find_extremes(frame, summary);
  const Located located = locate(Settings(), summary);
  Job job = first_curve(located, sweep<SideSums>(frame, located));
  Outcome outcome{};
  for (int pass = 0; pass < kMaxPasses; ++pass) {
    GAUSSFIT_HLS(PIPELINE off)
    const Totals& before = frame.totals[int(job.start) / kBlock];
    const Totals& through = frame.totals[int(job.last) / kBlock + 1];
    outcome = step(job, sweep<PassSums>(frame, job), before, through, summary);
    if (outcome.done != 0) break;
    job = outcome;
  }
#if GAUSSFIT_HAS_SEARCH
  SearchTasks tasks{frame, words, 0};
  search::run(with_census(outcome, frame), tasks);
  return tasks.count;
#else
  pack(report(outcome), words);
  return 1;
#endif
}

}  // namespace gaussfit

#endif
