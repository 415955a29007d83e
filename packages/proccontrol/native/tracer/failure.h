#pragma once

#include <cerrno>
#include <string>

// Why a request could not be met. It becomes a ProcessError in the client.
struct Failure {
  int code;
  std::string what;
};

[[noreturn]] inline void fail(int code, std::string what) { throw Failure{code, std::move(what)}; }
