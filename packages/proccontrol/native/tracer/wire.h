// The protocol with the client, whose half is src/tracer/wire.ts. A message is its length and then its fields.
// A field is a 64-bit word, or a length followed by that many bytes.
#pragma once

#include <cstdint>
#include <cstring>
#include <vector>

#include "failure.h"

using Word = uint64_t;
using Bytes = std::vector<uint8_t>;

enum class Request : Word {
  TakeEvents, Attach, Adopt, AwaitLaunch, Watch, Stop, Resume, Pause, Unpause, Kill, Detach, Threads, Release,
  GetRegisters, SetRegisters, SystemCall, StartCall, AbortCall, Commit, SetBreakpoints, Keep, Forget, OpenGate,
  PublishIndexes, Shutdown, RunDuring,
};

enum class Event : Word {
  ThreadStart, ThreadEnd, JobControl, Signal, Doorbell, Message, CallEnd, Breakpoint, Fork, Exec, Exiting, Exit,
};

class Writer {
 public:
  Bytes data;

  Writer& word(Word value) { return append(&value, sizeof value); }
  Writer& bytes(const void* start, size_t size) { return word(size).append(start, size); }
  Writer& bytes(const Bytes& value) { return bytes(value.data(), value.size()); }

  Writer& append(const void* start, size_t size) {
    auto first = static_cast<const uint8_t*>(start);
    data.insert(data.end(), first, first + size);
    return *this;
  }
};

class Reader {
 public:
  explicit Reader(const Bytes& data) : data_(data) {}

  Word word() {
    Word value;
    memcpy(&value, take(sizeof value), sizeof value);
    return value;
  }

  Bytes bytes() {
    Word size = word();
    const uint8_t* start = take(size);
    return Bytes(start, start + size);
  }

  std::vector<Word> words() {
    std::vector<Word> values;
    for (Word count = word(); count > 0; count--) values.push_back(word());
    return values;
  }

 private:
  const uint8_t* take(size_t size) {
    if (size > data_.size() - offset_) fail(EPROTO, "the request is cut short");
    offset_ += size;
    return data_.data() + offset_ - size;
  }

  const Bytes& data_;
  size_t offset_ = 0;
};
