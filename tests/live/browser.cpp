#include "tests/live/browser.hpp"

#include <nlohmann/json.hpp>

namespace nadcast::test {

using Json = nlohmann::json;

// The driver picks a port that is free for IPv6, and exits if that one is taken for IPv4.
Browser::Browser(const Cluster& cluster)
    : cluster_(cluster),
      driver_(cluster,
              "for try in 1 2 3 4 5; do TMPDIR=$PWD chromedriver --port=0; done >driver.log 2>&1") {
  std::string port;
  std::string log;
  INFO(log);
  await([&] {
    log = cluster.shell("cat driver.log").out;
    port = cluster.shell(R"(grep -oP 'successfully on port \K\d+' driver.log | tr -d '\n')").out;
    return !port.empty();
  });
  url_ = "http://127.0.0.1:" + port + "/session";
  // It can resolve no name, so a page that needed the internet would fail.
  const Json session = Json::parse(post("", R"({"capabilities": {"alwaysMatch": {
      "goog:loggingPrefs": {"browser": "SEVERE"},
      "goog:chromeOptions": {"args": [
          "--headless", "--no-sandbox", "--ignore-certificate-errors", "--disable-dev-shm-usage", "--disable-gpu", "--window-size=1400,1100",
          "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]}}}})"));
  url_ += '/' + session["sessionId"].get<std::string>();
}

Browser::~Browser() {
  cluster_.shell("curl -s -m 20 -X DELETE " + url_);
}

void Browser::open(const std::string& url) const {
  post("/url", Json{{"url", url}}.dump());
}

void Browser::set_link(double bits_per_second) const {
  const Json link{
      {"latency", 5}, {"download_throughput", bits_per_second / 8}, {"upload_throughput", 1e7}};
  post("/chromium/network_conditions", Json{{"network_conditions", link}}.dump());
}

void Browser::click(const std::string& selector) const {
  post(element(selector) + "/click", "{}");
}

void Browser::type(const std::string& selector, const std::string& keys) const {
  post(element(selector) + "/value", Json{{"text", keys}}.dump());
}

std::string Browser::value(const std::string& expression) const {
  const std::string script =
      "const $ = (selector) => document.querySelector(selector); return " + expression;
  return post("/execute/sync", Json{{"script", script}, {"args", Json::array()}}.dump());
}

void Browser::await_true(const std::string& expression) const {
  INFO(expression);
  await([&] { return value("Boolean(" + expression + ")") == "true"; });
}

std::string Browser::errors() const {
  std::string lines;
  for (const Json& entry : Json::parse(post("/se/log", R"({"type": "browser"})")))
    lines += entry["message"].get<std::string>() + '\n';
  return lines;
}

std::string Browser::post(const std::string& path, const std::string& body) const {
  const std::string answer =
      cluster_.succeed(fmt::format("curl -sS -m 100 {}{} --data-raw {}", url_, path, quote(body)));
  const Json value = Json::parse(answer).at("value");
  REQUIRE_MESSAGE(!value.contains("stacktrace"), body, value.at("message").dump());
  return value.dump();
}

std::string Browser::element(const std::string& selector) const {
  await_true(fmt::format("$({})", Json(selector).dump()));
  const Json found =
      Json::parse(post("/element", Json{{"using", "css selector"}, {"value", selector}}.dump()));
  return "/element/" + found.front().get<std::string>();
}

}  // namespace nadcast::test
