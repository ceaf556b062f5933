// HOST or HOST:PORT, as in a URL, with an IPv6 address in brackets.
#pragma once

#include <string>
#include <string_view>

namespace nadcast {

struct Authority {
  std::string host;  // Without brackets.
  std::string port;

  static Authority parse(std::string_view text, std::string_view usual_port = "80") {
    const size_t colon = text.ends_with(']') ? std::string_view::npos : text.rfind(':');
    Authority parts{
        std::string(text.substr(0, colon)),
        std::string(colon == std::string_view::npos ? usual_port : text.substr(colon + 1))};
    std::erase_if(parts.host, [](char c) { return c == '[' || c == ']'; });
    return parts;
  }
};

}  // namespace nadcast
