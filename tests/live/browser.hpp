// A headless Chromium, driven through WebDriver as a user would drive it.
#pragma once

#include "tests/live/cluster.hpp"

namespace nadcast::test {

class Browser {
 public:
  explicit Browser(const Cluster& cluster);
  ~Browser();

  void open(const std::string& url) const;
  // Limits all that it downloads from now on.
  void set_link(double bits_per_second) const;

  // These wait for an element that the CSS selector finds.
  void click(const std::string& selector) const;
  void type(const std::string& selector, const std::string& keys) const;

  // The value of a JavaScript expression, as JSON. `$` finds an element.
  std::string value(const std::string& expression) const;
  void await_true(const std::string& expression) const;

  // What its console has logged as errors since the last call, one a line.
  std::string errors() const;

 private:
  // Returns the answer's value, as JSON.
  std::string post(const std::string& path, const std::string& body) const;
  std::string element(const std::string& selector) const;

  const Cluster& cluster_;
  Background driver_;
  std::string url_;
};

}  // namespace nadcast::test
