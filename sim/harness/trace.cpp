// Streams a trace or video through a gaussfit_core that cuts its own frames. A trace must leave no
// window open.
// With HOLDS_BACK, the source waits on `backlog`, so that no pulse is dropped.
//
// Output:  each result's tdata.

#include "driver.h"
#include "trigger.h"

int main(int argc, char** argv) {
  Driver driver(argc, argv);
  const Vtop& core = *driver.core;
  while (driver.has_input || core.backlog > 0 || driver.quiet_clocks < kDrainClocks) {
    driver.begin_clock(!driver.holds_back || core.backlog < kPacingLimit);
    if (!core.s_axis_tready) fail("the core stalled its input");
    if (driver.gives_result()) driver.write_result();
    if (driver.is_stuck()) fail("the core stopped answering");
    driver.end_clock();
  }
}
