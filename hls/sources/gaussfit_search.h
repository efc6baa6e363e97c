// The tasks of the search for further peaks. gaussfit_fit.h includes this within its namespace.

#ifndef GAUSSFIT_SEARCH_H
#define GAUSSFIT_SEARCH_H

inline First with_census(const Outcome& outcome, const Frame& frame) {
  First first;
  static_cast<Outcome&>(first) = outcome;
  Sample earlier{}, earliest{};
  earlier.left_out = earliest.left_out = 1;
  for (int index = 0; index <= int(outcome.final); ++index) {
    GAUSSFIT_HLS(PIPELINE II=1)
    GAUSSFIT_HLS(LOOP_TRIPCOUNT min=1 max=kMaxSamples)
    const Sample sample = sample_at(frame, 0, index);
    const Census share = census(sample, earlier, earliest);
    first.roughness += share.roughness;
    first.total += share.total;
    earliest = earlier;
    earlier = sample;
  }
  return first;
}

struct SearchTasks {
  Frame& frame;
  uint8_t* words;
  int count;

  void subtract(const SubtractJob& job) {
    for (int index = int(job.start); index <= int(job.last); ++index) {
      GAUSSFIT_HLS(PIPELINE II=1)
      GAUSSFIT_HLS(LOOP_TRIPCOUNT min=1 max=kMaxSamples)
      const Left left = gaussfit::subtract(job, sample_at(frame, int(job.start), index));
      frame.residuals[index] = left.residual;
      frame.coarse[index] = left.searched;
    }
  }

  WindowResults window(const WindowJob& job) const {
    const int start = int(job.start), size = int(job.size);
    WindowResults best{};
    decltype(best.greatest) sum = 0;
    for (int index = start; index <= int(job.last); ++index) {
      GAUSSFIT_HLS(PIPELINE II=1)
      GAUSSFIT_HLS(LOOP_TRIPCOUNT min=1 max=kMaxSamples)
      const int taken = index - start + 1;
      if (taken > size) sum -= frame.coarse[index - size];
      sum += frame.coarse[index];
      if (taken == size || (taken > size && sum > best.greatest)) {
        best.greatest = sum;
        best.last = index;
      }
    }
    return best;
  }

  BlockResults block(const BlockJob& job) const {
    const int start = int(job.start), length = int(job.last) + 1 - start;
    BlockResults sums{};
    for (int n = 0; n < length; n += kRun) {
      GAUSSFIT_HLS(PIPELINE II=1)
      GAUSSFIT_HLS(LOOP_TRIPCOUNT min=1 max=kMaxSamples)
      add_terms(job, frame, start, start + n, least_of(kRun, length - n), sums);
    }
    return sums;
  }

  void result(const ResultJob& job) { pack(report(job), words + kResultBytes * count++); }
};

#endif
