// Cancels callbacks that could otherwise outlive what they use.
#pragma once

#include <memory>

namespace nadcast {

class Lifetime {
 public:
  Lifetime() = default;
  Lifetime(Lifetime&&) = default;
  Lifetime& operator=(Lifetime&&) = default;

  // Once this has been cancelled or destroyed, the result does nothing, and returns a default
  // value.
  template <class Callback>
  auto guard(Callback callback) {
    if (!token_) token_ = std::make_shared<bool>();
    return [token = std::weak_ptr(token_), callback = std::move(callback)](auto&&... arguments) {
      return token.expired() ? decltype(callback(arguments...))() : callback(arguments...);
    };
  }

  // Later guards are good again.
  void cancel() { token_.reset(); }

 private:
  std::shared_ptr<bool> token_;
};

}  // namespace nadcast
