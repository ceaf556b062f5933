#include <doctest/doctest.h>

#include "striping/stripe_cutter.hpp"
#include "striping/stripe_map.hpp"

namespace nadcast {
namespace {

struct Cut {
  explicit Cut(size_t max_bytes)
      : cutter(2s, max_bytes, [this](auto stripe) { out.append(stripe.begin(), stripe.end()); }) {}

  void append(size_t size, Duration until) {
    std::string bytes;
    for (size_t i = 0; i < size; ++i) bytes += static_cast<char>((in.size() + i) % 251);
    in += bytes;
    cutter.append(Bytes::copy_of(bytes).span(), until);
  }

  std::vector<uint64_t> finish() {
    cutter.finish();
    CHECK((out == in));
    return cutter.ends();
  }

  std::string in;
  std::string out;
  StripeCutter cutter;
};

TEST_CASE("stripes hold equal playing time, whatever the bit rate") {
  Cut cut(kMiB);
  cut.append(100, 1s);
  cut.append(4000, 5s);
  cut.append(10, 6s);
  cut.append(7, 6500ms);
  CHECK(cut.finish() == std::vector<uint64_t>{1100, 3100, 4110, 4117});
}

TEST_CASE("no stripe is empty or too large") {
  Cut cut(1000);
  cut.append(2, 20s);
  cut.append(0, 30s);
  cut.append(2500, 32s);
  CHECK(cut.finish() == std::vector<uint64_t>{1, 2, 1002, 2002, 2502});
}

TEST_CASE("a range maps to the units that hold it, padding left out") {
  const StripeMap map({10, 11, 27}, 4);
  std::vector<std::array<uint32_t, 3>> slices;
  for (uint64_t at = 4; at < 16;) {
    const UnitSlice slice = map.slice(at, 16);
    slices.push_back({slice.unit, slice.offset, slice.length});
    at += slice.length;
  }
  CHECK(slices ==
        decltype(slices){{1, 1, 2}, {2, 0, 3}, {3, 0, 1}, {4, 0, 1}, {8, 0, 4}, {9, 0, 1}});
}

}  // namespace
}  // namespace nadcast
