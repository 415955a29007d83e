// Talking to the tracer, waiting for its bell with or without Node's event loop, and bulk reads.
#include <poll.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <uv.h>

#include "addon.h"

namespace {

template <typename Transfer>
void transferAll(Napi::Env env, const char* call, uint8_t* bytes, size_t size, Transfer transfer) {
  while (size > 0) {
    ssize_t done = transfer(bytes, size);
    if (done < 0 && errno == EINTR) continue;
    if (done <= 0) throw systemError(env, call, done == 0 ? EPIPE : errno);
    bytes += done;
    size -= done;
  }
}

Napi::Value exchange(const Napi::CallbackInfo& info) {
  Napi::Env env = info.Env();
  int socket = info[0].As<Napi::Number>();
  auto request = info[1].As<Napi::Uint8Array>();
  auto sendSome = [=](uint8_t* bytes, size_t size) { return send(socket, bytes, size, MSG_NOSIGNAL); };
  auto receiveSome = [=](uint8_t* bytes, size_t size) { return recv(socket, bytes, size, 0); };

  transferAll(env, "send", request.Data(), request.ByteLength(), sendSome);
  uint64_t size;
  transferAll(env, "recv", reinterpret_cast<uint8_t*>(&size), sizeof size, receiveSome);
  auto reply = Napi::Uint8Array::New(env, size);
  transferAll(env, "recv", reply.Data(), size, receiveSome);
  return reply;
}

Napi::Value isReadable(const Napi::CallbackInfo& info) {
  pollfd source{info[0].As<Napi::Number>(), POLLIN, 0};
  return Napi::Boolean::New(info.Env(), poll(&source, 1, info[1].As<Napi::Number>()) > 0);
}

void drain(const Napi::CallbackInfo& info) {
  char bytes[256];
  while (recv(info[0].As<Napi::Number>(), bytes, sizeof bytes, MSG_DONTWAIT) == sizeof bytes) continue;
}

Napi::Value copyFrom(const Napi::CallbackInfo& info) {
  pid_t pid = info[0].As<Napi::Number>();
  auto address = reinterpret_cast<void*>(info[1].As<Napi::Number>().Int64Value());
  auto bytes = info[2].As<Napi::Uint8Array>();
  iovec local{bytes.Data(), bytes.ByteLength()}, remote{address, bytes.ByteLength()};
  return Napi::Boolean::New(info.Env(), process_vm_readv(pid, &local, 1, &remote, 1, 0) == ssize_t(local.iov_len));
}

class Watcher : public Napi::ObjectWrap<Watcher> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "Watcher",
                       {InstanceMethod<&Watcher::keepAlive>("keepAlive"), InstanceMethod<&Watcher::close>("close")});
  }

  explicit Watcher(const Napi::CallbackInfo& info)
      : ObjectWrap(info), callback_(Napi::Persistent(info[1].As<Napi::Function>())), context_(info.Env(), "bpatch") {
    uv_loop_t* loop;
    napi_get_uv_event_loop(info.Env(), &loop);
    auto handle = std::make_unique<uv_poll_t>();
    if (int error = uv_poll_init(loop, handle.get(), info[0].As<Napi::Number>())) {
      throw systemError(info.Env(), "uv_poll_init", -error);
    }
    handle_ = handle.release();
    handle_->data = this;
    uv_poll_start(handle_, UV_READABLE, onReadable);
    uv_unref(base());
  }

  ~Watcher() override { stop(); }

 private:
  static void onReadable(uv_poll_t* handle, int, int) {
    auto& self = *static_cast<Watcher*>(handle->data);
    Napi::Env env = self.Env();
    Napi::HandleScope scope(env);
    try {
      self.callback_.MakeCallback(env.Global(), {}, self.context_);
    } catch (const Napi::Error& error) {
      napi_fatal_exception(env, error.Value());
    }
  }

  uv_handle_t* base() { return reinterpret_cast<uv_handle_t*>(handle_); }

  void keepAlive(const Napi::CallbackInfo& info) {
    if (handle_) (info[0].ToBoolean() ? uv_ref : uv_unref)(base());
  }

  void close(const Napi::CallbackInfo&) { stop(); }

  void stop() {
    if (handle_) uv_close(base(), [](uv_handle_t* closed) { delete reinterpret_cast<uv_poll_t*>(closed); });
    handle_ = nullptr;
  }

  Napi::FunctionReference callback_;
  Napi::AsyncContext context_;
  uv_poll_t* handle_ = nullptr;
};

}  // namespace

void exportDescriptors(Napi::Env env, Napi::Object exports) {
  exports["exchange"] = Napi::Function::New(env, exchange);
  exports["isReadable"] = Napi::Function::New(env, isReadable);
  exports["drain"] = Napi::Function::New(env, drain);
  exports["copyFrom"] = Napi::Function::New(env, copyFrom);
  exports["Watcher"] = Watcher::define(env);
}
