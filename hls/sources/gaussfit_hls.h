// The top function for Vitis HLS. Its ports carry what gaussfit_core's streams do.

#ifndef GAUSSFIT_HLS_H
#define GAUSSFIT_HLS_H

#ifndef GAUSSFIT_AP_INT
#define GAUSSFIT_AP_INT
#endif

#include <hls_stream.h>

#include "gaussfit_fit.h"

#if defined(__SYNTHESIS__) || __has_include(<ap_axi_sdata.h>)
#include <ap_axi_sdata.h>
#else
// The open-source headers lack this one. These are the members that are used.
template <int kData, int kUser, int kId, int kDest>
struct ap_axiu {
  ap_uint<kData> data;
  ap_uint<kData / 8> keep, strb;
  ap_uint<1> user, last;
};
#endif

using SampleBeat = ap_axiu<(gaussfit::kSampleBits + 7) / 8 * 8, 1, 0, 0>;
using ResultBeat = ap_axiu<8 * gaussfit::kResultBytes, 0, 0, 0>;

// Reads one frame, up to its `last`, and writes its results. In the exported block a call begins
// when ap_start is high: tie it high, and the block fits frame after frame.
void gaussfit_hls(hls::stream<SampleBeat>& s_axis, hls::stream<ResultBeat>& m_axis);

#endif
