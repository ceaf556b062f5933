// The clients that have stopped reading, and a bound on the bytes that wait for them all.
#pragma once

#include <list>
#include <map>

#include "actors/live/http_exchange.hpp"

namespace nadcast {

class StalledClients {
 public:
  explicit StalledClients(size_t max_bytes) : max_bytes_(max_bytes) {}

  // Closes those that stalled first, as far as is needed to make room.
  void add(HttpConnection& client, size_t bytes) {
    if (places_.contains(&client)) return;
    places_[&client] = in_order_.insert(in_order_.end(), {&client, bytes});
    bytes_ += bytes;
    while (bytes_ > max_bytes_) {
      HttpConnection& first = *in_order_.front().client;
      remove(first);
      first.close();
    }
  }

  void remove(const HttpConnection& client) {
    const auto place = places_.extract(&client);
    if (!place) return;
    bytes_ -= place.mapped()->bytes;
    in_order_.erase(place.mapped());
  }

 private:
  struct Stalled {
    HttpConnection* client = nullptr;
    size_t bytes = 0;
  };

  size_t max_bytes_;
  size_t bytes_ = 0;
  std::list<Stalled> in_order_;
  std::map<const HttpConnection*, std::list<Stalled>::iterator> places_;
};

}  // namespace nadcast
