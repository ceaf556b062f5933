#include <doctest/doctest.h>

#include "http/access.hpp"
#include "http/content.hpp"
#include "http/play_path.hpp"
#include "http/url.hpp"

namespace nadcast {
namespace {

TEST_CASE("ranges") {
  using Ranges = std::vector<ByteRange>;
  const std::pair<const char*, Ranges> cases[] = {{"bytes=0-9", {{0, 10}}},
                                                  {"Bytes=90-", {{90, 100}}},
                                                  {"bytes=90-99999999999999999999999", {{90, 100}}},
                                                  {"bytes=-10", {{90, 100}}},
                                                  {"bytes=-500", {{0, 100}}},
                                                  {"bytes=100-", {}},
                                                  {"bytes=-0", {}},
                                                  {"bytes=5-6, 0-1,,200-", {{5, 7}, {0, 2}}},
                                                  {"bytes=0-5,10-15,3-12", {{0, 16}}}};
  for (const auto& [header, ranges] : cases) CHECK(parse_ranges(header, 100) == ranges);
  for (const char* ignored :
       {"", "bytes=", "bytes=-", "bytes=9-0", "bytes=0-1,x", "bytes=a-b", "frames=0-1"})
    CHECK_MESSAGE(!parse_ranges(ignored, 100), ignored);
}

TEST_CASE("conditions come before ranges") {
  const Content content{"text/plain", Bytes::copy_of("0123456789"), {}, R"("a")"};
  const auto status = [&](HttpHeaders headers) {
    return answer_for({"GET", "/", std::move(headers)}, content).head.status;
  };
  CHECK(status({{"if-none-match", R"("b", W/"a")"}, {"range", "bytes=0-1"}}) == 304);
  CHECK(status({{"if-none-match", "*"}}) == 304);
  CHECK(status({{"if-none-match", R"("b")"}}) == 200);
  CHECK(status({{"if-match", R"(W/"a")"}}) == 412);
  CHECK(status({{"if-match", R"("b","a")"}, {"range", "bytes=10-"}}) == 416);
  CHECK(status({{"if-range", R"("a")"}, {"range", "bytes=0-1"}}) == 206);
  CHECK(status({{"if-range", "Sat, 29 Oct 1994 19:43:31 GMT"}, {"range", "bytes=0-1"}}) == 200);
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
  const auto refusal = [&](const std::string& given, const char* name, Duration age) {
    const Result<> allowed = access.check_put({}, given, name, now + age);
    return allowed ? "" : allowed.error().reason;
  };
  CHECK(refusal(grant, "film", 2h).empty());
  CHECK(refusal(grant, "film", 25h).starts_with("this upload URL is over a day old"));
  CHECK(refusal(grant, "other", 0s).starts_with("this upload URL was not made for this name"));
  CHECK(refusal(Access("guess").grant_put("film", now), "film", 0s)
            .starts_with("this upload URL was not made"));
  CHECK(refusal("", "film", 0s) == "this needs the cluster's token");
}

TEST_CASE("a network node reads the path that a gateway writes") {
  const TitleId title{0xf000'0000'0000'00ab};
  const Target target =
      Target::parse(ViewerPath::folder(title_part(title), 77, 61'500ms) + std::string(kHlsFile));
  CHECK(title_in(target) == title);
  const ViewerPath path = ViewerPath::parse(target).value();
  CHECK(path.viewer == 77);
  CHECK(path.start.count() == 61'500);
  CHECK(path.is_of(kHlsFile));
  CHECK(Target::parse(file_path("ab", "a b?")).matches({"files", "ab", "a b?"}));

  for (const char* bad : {"/play/ab/1/0", "/play/ab/x/0/0.m3u8", "/play/ab/1/-1/0.m3u8",
                          "/play/ab/1/1000000000001/0.m3u8"})
    CHECK_FALSE_MESSAGE(ViewerPath::parse(Target::parse(bad)).has_value(), bad);
  CHECK_FALSE(title_in(Target::parse("/play/film/film.mp4")).has_value());
}

}  // namespace
}  // namespace nadcast
