// Streams frames through gaussfit_core. With HOLDS_BACK, each waits for the results before it.
// A frame starts no sooner than INTERVAL clocks after the one before.
//
// Output:  for each result its tdata, then as 64-bit words the clocks on which its frame's first
//          sample, its frame's last sample and the result itself were taken.

#include <deque>

#include "driver.h"

struct FrameClocks {
  uint64_t first, last;
};

int main(int argc, char** argv) {
  Driver driver(argc, argv);
  std::deque<FrameClocks> in_flight;
  uint64_t first_clock = 0;
  bool in_frame = false;
  while (driver.has_input || !in_flight.empty()) {
    const bool is_due = in_frame || driver.clock >= first_clock + driver.interval;
    driver.begin_clock(is_due && (!driver.holds_back || in_flight.empty()));
    if (driver.gives_result()) {
      if (in_flight.empty()) fail("the core gave a result for no frame");
      const uint64_t clocks[] = {in_flight.front().first, in_flight.front().last, driver.clock};
      driver.write_result();
      std::fwrite(clocks, sizeof clocks, 1, stdout);
      if (driver.core->m_axis_tlast) in_flight.pop_front();
    }
    if (driver.takes_sample()) {
      if (!in_frame) first_clock = driver.clock;
      in_frame = !driver.core->s_axis_tlast;
      if (!in_frame) in_flight.push_back({first_clock, driver.clock});
    }
    if (driver.is_stuck()) fail("the core stopped answering");
    driver.end_clock();
  }
}
