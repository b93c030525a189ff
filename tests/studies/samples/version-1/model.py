def cost(system, inputs, rng):
    return system["price"] + sum(stream.draw() for stream in inputs.values())
