-- The span of the request that published the event, where traces are on.
ALTER TABLE events ADD COLUMN traceparent TEXT;
