#pragma once

#include "wire.h"

// Throws a Failure if the request cannot be met.
void handleRequest(Reader& request, Writer& reply);
