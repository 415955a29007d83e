// The system calls that Node does not offer. src/tracer/native.ts describes each function.
#include "addon.h"

#include <unistd.h>

#include <cstring>

Napi::Error systemError(Napi::Env env, const char* call, int code) {
  Napi::Error error = Napi::Error::New(env, std::string(call) + ": " + strerror(code));
  error.Set("errno", Napi::Number::New(env, -code));
  error.Set("syscall", call);
  return error;
}

static Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  exportChildren(env, exports);
  exportDescriptors(env, exports);
  exports["pageSize"] = Napi::Number::New(env, getpagesize());
  return exports;
}

NODE_API_MODULE(proccontrol, initialize)
