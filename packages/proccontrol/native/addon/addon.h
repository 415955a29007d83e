#pragma once

#include <napi.h>

// An error with the `errno` and `syscall` of Node's own.
Napi::Error systemError(Napi::Env env, const char* call, int code = errno);

void exportChildren(Napi::Env env, Napi::Object exports);
void exportDescriptors(Napi::Env env, Napi::Object exports);
