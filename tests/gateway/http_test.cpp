#include <doctest/doctest.h>

#include "gateway/http/access.hpp"
#include "gateway/http/byte_range.hpp"
#include "gateway/http/url.hpp"

namespace nadcast {
namespace {

TEST_CASE("ranges") {
  CHECK(parse_range("bytes=0-9", 100) == ByteRange{0, 10});
  CHECK(parse_range("bytes=90-", 100) == ByteRange{90, 100});
  CHECK(parse_range("bytes=90-18446744073709551615", 100) == ByteRange{90, 100});
  CHECK(parse_range("bytes=-10", 100) == ByteRange{90, 100});
  CHECK(parse_range("bytes=-500", 100) == ByteRange{0, 100});
  for (const char* outside : {"bytes=100-", "bytes=-0"})
    CHECK(parse_range(outside, 100).value().size() == 0);
  for (const char* ignored :
       {"", "bytes=-", "bytes=9-0", "bytes=0-1,5-6", "bytes=a-b", "frames=0-1"}) {
    CHECK_MESSAGE(!parse_range(ignored, 100), ignored);
  }
}

TEST_CASE("a name comes through a URL unchanged") {
  const std::string name = "50% & #1? d\xC3\xA9j\xC3\xA0+vu";
  const Target target = Target::parse("/api/titles/" + percent_encode(name) + "?mode=copy&x");
  CHECK(target.matches({"api", "titles", "*"}));
  CHECK(target.path[2] == name);
  CHECK(target.parameter("mode") == "copy");
  CHECK(check_name(name));
}

TEST_CASE("names that could be mistaken for something else are refused") {
  for (const char* name : {"", "..", "a/b", "a\r\nb", "\x1b[2J", "\xff"})
    CHECK_FALSE(check_name(name));
  CHECK_FALSE(check_name(std::string(256, 'a')));
}

TEST_CASE("only the token, or a fresh grant for the same name, gives access") {
  const Access access("secret");
  const auto allows = [&](const char* header) {
    return access.check({.headers = {{"authorization", header}}}).has_value();
  };
  CHECK(allows("Bearer secret"));
  for (const char* header : {"", "Bearer ", "Bearer secre", "Bearer secrets", "secret"})
    CHECK_FALSE(allows(header));

  const ClusterTime now(1h);
  const std::string grant = access.grant_put("film", now);
  CHECK(access.is_granted(grant, "film", now + 30s));
  CHECK_FALSE(access.is_granted(grant, "other", now));
  CHECK_FALSE(access.is_granted(grant, "film", now + 61s));
  CHECK_FALSE(access.is_granted(Access("guess").grant_put("film", now), "film", now));
  CHECK_FALSE(access.is_granted("", "film", now));
}

}  // namespace
}  // namespace nadcast
