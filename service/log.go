package service

import (
	"fmt"
	"io"
	"os"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// NewLogger returns a logger that writes JSON lines.
func NewLogger(w io.Writer, level zapcore.Level) *zap.Logger {
	encoding := zap.NewProductionEncoderConfig()
	encoding.EncodeTime = zapcore.RFC3339NanoTimeEncoder
	return zap.New(zapcore.NewCore(zapcore.NewJSONEncoder(encoding), zapcore.Lock(zapcore.AddSync(w)), level), zap.WithFatalHook(sayWhy{}))
}

// sayWhy ends the process as zap would, but first tells the user, who may not be watching the log.
type sayWhy struct{}

func (sayWhy) OnWrite(entry *zapcore.CheckedEntry, fields []zapcore.Field) {
	values := zapcore.NewMapObjectEncoder()
	for _, field := range fields {
		field.AddTo(values)
	}
	fmt.Fprintf(os.Stderr, "Error: the Temporal server stopped: %s (%v); run the command again\n", entry.Message, values.Fields["error"])
	os.Exit(1)
}

// sdkLogger is zap as the Temporal SDK wants it.
type sdkLogger struct{ sugar *zap.SugaredLogger }

func (l sdkLogger) Debug(message string, pairs ...any) { l.sugar.Debugw(message, pairs...) }
func (l sdkLogger) Info(message string, pairs ...any)  { l.sugar.Infow(message, pairs...) }
func (l sdkLogger) Warn(message string, pairs ...any)  { l.sugar.Warnw(message, pairs...) }
func (l sdkLogger) Error(message string, pairs ...any) { l.sugar.Errorw(message, pairs...) }
