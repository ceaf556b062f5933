// A TCP connection that may speak TLS, for Asio and Beast to read and write.
#pragma once

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/stream.hpp>

#include "actors/live/tls.hpp"
#include "config/ip_address.hpp"

namespace nadcast {

class WebStream {
 public:
  using executor_type = boost::asio::io_context::executor_type;
  using Socket = boost::asio::basic_stream_socket<boost::asio::ip::tcp, executor_type>;

  explicit WebStream(Socket socket) : socket_(std::move(socket)) {}
  WebStream(const WebStream&) = delete;
  WebStream& operator=(const WebStream&) = delete;

  Socket& socket() { return socket_; }
  executor_type get_executor() { return socket_.get_executor(); }
  bool has_tls() const { return tls_ != nullptr; }

  template <class Handler>
  void accept_tls(const TlsContext& context, Handler&& handler) {
    begin_tls(context).async_handshake(Tls::server, std::forward<Handler>(handler));
  }

  // The handshake fails unless the server's certificate is for `host`.
  template <class Handler>
  void call_with_tls(const TlsContext& context, std::string host, Handler&& handler) {
    Tls& tls = begin_tls(context);
    SSL* ssl = tls.native_handle();
    if (IpAddress::parse(host)) {
      X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), host.c_str());
    } else {
      SSL_set1_host(ssl, host.c_str());
      SSL_ctrl(ssl, SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, host.data());
    }
    tls.async_handshake(Tls::client, std::forward<Handler>(handler));
  }

  template <class Buffers, class Handler>
  void async_read_some(const Buffers& buffers, Handler&& handler) {
    tls_ ? tls_->async_read_some(buffers, std::forward<Handler>(handler))
         : socket_.async_read_some(buffers, std::forward<Handler>(handler));
  }

  template <class Buffers, class Handler>
  void async_write_some(const Buffers& buffers, Handler&& handler) {
    tls_ ? tls_->async_write_some(buffers, std::forward<Handler>(handler))
         : socket_.async_write_some(buffers, std::forward<Handler>(handler));
  }

  template <class Buffers>
  size_t write_some(const Buffers& buffers, boost::system::error_code& error) {
    return tls_ ? tls_->write_some(buffers, error) : socket_.write_some(buffers, error);
  }

 private:
  using Tls = boost::asio::ssl::stream<Socket&>;

  Tls& begin_tls(const TlsContext& context) {
    tls_ = std::make_unique<Tls>(socket_, SSL_new(context.get()));
    return *tls_;
  }

  Socket socket_;
  std::unique_ptr<Tls> tls_;
};

}  // namespace nadcast
