// Holds the top function against test vectors. Usage: bench [SAMPLES.mem RESULTS.mem]

#include <cstdio>
#include <fstream>
#include <string>

#include "gaussfit_hls.h"
#include "gaussfit_vectors.h"

namespace {

bool next_line(std::istream& file, std::string& line) {
  while (std::getline(file, line)) {
    if (!line.empty() && line[0] != '/') return true;
  }
  return false;
}

std::string as_hex(const ResultBeat& result) {
  std::string text;
  for (int low = 8 * gaussfit::kResultBytes - 4; low >= 0; low -= 4) {
    text += "0123456789abcdef"[result.data.range(low + 3, low).to_uint()];
  }
  return text;
}

}  // namespace

int main(int argc, char** argv) {
  std::ifstream samples(argc > 2 ? argv[1] : "samples.mem"), results(argc > 2 ? argv[2] : "results.mem");
  hls::stream<SampleBeat> s_axis;
  hls::stream<ResultBeat> m_axis;
  int frames = 0, faults = 0;
  std::string line;
  while (next_line(samples, line)) {
    const unsigned long bits = std::stoul(line, nullptr, 16);
    SampleBeat beat;
    beat.data = tdata_of(bits);
    beat.keep = beat.strb = -1;
    beat.user = tuser_of(bits);
    beat.last = tlast_of(bits);
    s_axis.write(beat);
    if (beat.last == 0) continue;

    gaussfit_hls(s_axis, m_axis);
    ++frames;
    for (bool is_last = false; !is_last;) {
      const ResultBeat result = m_axis.read();
      const std::string found = as_hex(result);
      is_last = result.last != 0;
      if (!next_line(results, line) || line.compare(0, found.size(), found) != 0) {
        std::printf("frame %d: expected %s, found %s\n", frames, line.c_str(), found.c_str());
        ++faults;
      }
    }
  }
  const bool passed = frames > 0 && faults == 0 && !next_line(results, line);
  std::printf("%s: %d frames, %d wrong\n", passed ? "PASS" : "FAIL", frames, faults);
  return passed ? 0 : 1;
}
