#include <doctest/doctest.h>

#include <sstream>

#include "cluster/roles.hpp"
#include "config/config_file.hpp"
#include "tests/support/settings.hpp"
#include "tests/support/shell.hpp"

namespace nadcast::test {
namespace {

constexpr const char* kShipped = NADCAST_SOURCE_DIR "/deploy/nadcast.json";

Result<Config> load(std::string_view text) {
  const ScratchDir dir;
  write_file(dir / "c.json", text);
  return load_config(dir / "c.json");
}

std::string error_of(std::string_view text) {
  const Result<Config> config = load(text);
  REQUIRE_FALSE(config);
  CHECK(contains(config.error().reason, "c.json: "));
  return config.error().reason;
}

std::string with_node(const std::string& node) {
  return R"({"nodes": [{"name": "g", "role": "gateway"}, {"name": "f", "role": "filemanager"},
                       {"name": "n", "role": "network"}, )" +
         node + "]}";
}

TEST_CASE("the shipped configuration gives every key, at its default") {
  CHECK(load_config(kShipped).value() == Config());
  const std::string shipped = read_file(kShipped);
  std::istringstream lines(to_json(Config()));
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("  \""))
      CHECK_MESSAGE(contains(shipped, line.substr(0, line.find(':') + 1)), line);
  }
}

TEST_CASE("a configuration survives being written and read") {
  const Config config = load(with_node(R"(
      {"name": "m", "role": "network", "http": "[::1]:81", "control": "m:82", "advertise": "http://x/"},
      {"name": "d", "role": "nad", "path": "/d", "block_device": "/dev/d"},
      {"name": "s", "role": "storage", "disks": [{"name": "s1", "path": "/s"}]})"))
                            .value();
  CHECK(config.nodes[3].http == Endpoint{"::1", 81});
  CHECK(config.nodes[4].disks == std::vector<DiskConfig>{{"d", "/d", "/dev/d"}});
  CHECK(load(to_json(config)).value() == config);
}

TEST_CASE("a file reads the same however an editor saved it") {
  const std::string text =
      "// note\r\n{\"cluster\": \"caf\xC3\xA9\", /* note */ \"max_wait_s\": 2.5}\r\n";
  const ScratchDir dir;
  write_file(dir / "plain", text);
  for (const char* encoding : {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE"}) {
    CAPTURE(encoding);
    const Config config = load(output_of("printf '\\xEF\\xBB\\xBF' | cat - " +
                                         quote(dir / "plain") + " | iconv -f UTF-8 -t " + encoding))
                              .value();
    CHECK(config.cluster == "caf\xC3\xA9");
    CHECK(config.max_wait_s == 2.5);
  }
}

TEST_CASE("relative paths count from the file's folder") {
  const ScratchDir dir;
  write_file(dir / "c.json", R"({"data": "here"})");
  CHECK(load_config(dir / "c.json").value().data == dir / "here");
}

TEST_CASE("an error names the key and what is wrong with it") {
  CHECK(contains(error_of(R"({"network_cach_mb": 0})"),
                 R"(unknown key "network_cach_mb"; the nearest valid key is "network_cache_mb")"));
  CHECK(contains(error_of(with_node(R"({"name": "d", "role": "nad", "pth": "x"})")),
                 R"("pth" in nodes[3]; the nearest valid key is "path")"));
  CHECK(contains(error_of(R"({"data_shards": 2.5})"),
                 R"("data_shards" must be a whole number from 1 to 32)"));
  CHECK(contains(error_of(R"({"contingency": "0.1"})"), R"("contingency" must be a number)"));
  CHECK(contains(error_of(R"({"device": "a", "device": "b"})"), R"("device" is given twice)"));
  std::string wide = "{";
  for (int key = 0; key < 100'000; ++key) wide += "\"k" + std::to_string(key) + "\": 1, ";
  CHECK(contains(error_of(wide + "\"version\": 1}"), "an object has more than 1000 keys"));
  // In quadratic time, this would outlast the test's timeout.
  std::string many = "[";
  for (int item = 0; item < 1'000'000; ++item) many += "{},";
  CHECK(contains(error_of(many + "{}]"), "expected an object"));
  CHECK(contains(error_of(std::string(100, '[')), "nested more than 64 deep"));
  CHECK(contains(error_of("{\n\"device\": native}"), "line 2"));
  CHECK(contains(error_of(R"({"version": 2})"), "reads version 1"));
  CHECK(contains(error_of(with_node(R"({"name": "../d", "role": "nad"})")), "letters, digits"));
  CHECK(contains(error_of(with_node(R"({"name": "g", "role": "nad"})")), R"("g" twice)"));
  CHECK(contains(error_of(with_node(R"({"name": "d", "role": "nad", "control": "80"})")),
                 "HOST:PORT"));
  CHECK(
      contains(error_of(with_node(R"({"name": "d", "role": "gateway", "advertise": "http://a"})")),
               "does not apply"));
}

TEST_CASE("--set takes one key") {
  Config config;
  CHECK(apply_assignments(config, {"network_cache_mb=0"}));
  CHECK(apply_assignments(config, {"cluster=7"}));
  CHECK(config.network_cache_mb == 0);
  CHECK(config.cluster == "7");
  CHECK(contains(apply_assignments(config, {"devise=x"}).error().reason,
                 R"(nearest valid key is "device")"));
  CHECK(contains(apply_assignments(config, {"round_ms=fast"}).error().reason, "whole number"));
  CHECK(contains(apply_assignments(config, {"device"}).error().reason, "KEY=VALUE"));
}

TEST_CASE("choices, flags and weights are checked, and survive being written") {
  CHECK(contains(error_of(R"({"coordination": "round"})"), "updates, rounds or ring"));
  CHECK(contains(error_of(R"({"batching": "no"})"), "true or false"));
  CHECK(contains(error_of(R"({"mos": "lifo"})"), "mos1 or mos2"));
  CHECK(contains(error_of(R"({"mos": {"queu": 1}})"), R"(nearest valid key is "queue")"));

  Config config;
  CHECK(apply_assignments(config, {"coordination=rounds", "batching=false", R"(mos={"wait": 2})"}));
  CHECK(config == configured("coordination=rounds batching=false mos={}", R"({"wait":2})"));
  CHECK(config.mos == MosWeights{.wait = 2});
  CHECK(load(to_json(config)).value() == config);
}

TEST_CASE("other keys override a preset, wherever it stands") {
  Config config = load(R"({"max_wait_s": 5, "preset": "sarhan-das", "cluster": "c"})").value();
  CHECK(config.disk_streams == 10);
  CHECK(config.max_wait_s == 5);
  CHECK(apply_assignments(config, {"disk_streams=3", "preset=default"}));
  CHECK(config == configured("cluster=c disk_streams=3"));
}

TEST_CASE("a cluster that could not store a title is refused with the reason") {
  CHECK(check_cluster(Config()));
  CHECK(contains(check_cluster(configured("scheduler=adaptiv")).error().reason,
                 "must be one of adaptive, "));
  CHECK(contains(check_cluster(configured("mos=mql")).error().reason, "integrated"));
  CHECK(contains(check_cluster(configured("partitions=2")).error().reason,
                 "in one of the partitions"));
  CHECK(contains(check_cluster(configured("multicast=10.0.0.1")).error().reason, "IPv4 group"));
  CHECK(contains(check_cluster(configured("device=floppy")).error().reason,
                 "must be native, atlas3, "));
  CHECK(contains(check_cluster(configured("data_shards=7")).error().reason, "needs 9 disks"));
  CHECK(contains(check_cluster(configured("data_shards=7 parity_shards=1")).error().reason,
                 "too few nodes"));
}

}  // namespace
}  // namespace nadcast::test
