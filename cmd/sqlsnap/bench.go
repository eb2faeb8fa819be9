package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/fatih/color"
	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/bench"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

func newBench(ui *ui) *cobra.Command {
	src := &source{ui: ui, anyKind: true}
	var tests int
	var budget time.Duration
	cmd := &cobra.Command{
		Use:   "bench [DIR|DB|FILE.sql]",
		Short: "Time each way of getting a clean database",
		Long: `Time each way of giving a test a clean database, on your own schema. One sample
is: get the database, run a first statement, release it. Each way is first
checked to give the template's schema and rows, also after a write.`,
		Example: `  sqlsnap bench
  sqlsnap bench template.db --tests 20000`,
		RunE: src.run(func(ctx context.Context, plan *migrator.Plan) error {
			if tests < 1 || tests > 100_000_000 {
				return fault.Usage("--tests %d is outside the limit of 1 to 100,000,000", tests).Fix("give the number of tests in your suite")
			}
			ui.warn(plan.Warnings)
			ui.note("%s", wrap(inert("timing "+describe(plan)+"…")))
			report, err := bench.Run(ctx, plan, tests, budget)
			if err == nil && !ui.document(benchDocument{Report: report, Dir: plan.Dir()}) {
				printBench(ui, report)
			}
			return err
		}),
	}
	cmd.Flags().IntVar(&tests, "tests", 5000, "project the cost of a suite of `N` tests")
	cmd.Flags().DurationVar(&budget, "time", 2*time.Second, "measure for about this `TIME`")
	src.bindSeed(cmd)
	src.bind(cmd)
	return cmd
}

type benchDocument struct {
	*bench.Report
	Dir string `json:"dir"`
}

func printBench(ui *ui, r *bench.Report) {
	ui.printf("%s, %d KiB; each sample runs\n", fault.Count(r.Objects, "schema object"), r.Bytes>>10)
	ui.printf("  %s\n\n", shorten(inertLine(r.Statement), pageWidth-2))

	tests := fault.Count(r.Tests, "test")
	totalWidth := len(tests)
	for _, s := range r.Strategies {
		totalWidth = max(totalWidth, len(duration(s.Total)))
	}
	const row = "%-12s %8s %8s %8s  %*s  %-7s %-8s "
	header := fmt.Sprintf(row, "strategy", "median", "p95", "speed-up", totalWidth, tests, "commits", "parallel")
	ui.printf("%s\n", ui.paint(os.Stdout, strings.TrimSpace(header), color.Bold))
	for _, s := range r.Strategies {
		shade := color.FgYellow
		if s.RealCommits && s.Parallel {
			shade = color.FgGreen
		}
		bar := logBar(s, r.Strategies, pageWidth-len(header))
		ui.printf(row, s.Name, duration(s.Median), duration(s.P95), speedup(s.Speedup), totalWidth, duration(s.Total), yesNo(s.RealCommits), yesNo(s.Parallel))
		ui.printf("%s\n", ui.paint(os.Stdout, bar, shade))
	}

	ui.printf("\nBars show the median on a log scale. Speed-up is over schema-exec.\n")
	ui.printf("The backup API's copy alone, the figure usually quoted, takes %s;\n", duration(r.BackupCopy))
	ui.printf("it leaves out the schema parse at the first statement.\n")
	for _, s := range r.Skipped {
		ui.printf("%s\n", wrap(s.Name+" was not timed: "+inertLine(s.Reason)))
	}
}

func shorten(text string, width int) string {
	if runes := []rune(text); len(runes) > width {
		return string(runes[:width-1]) + "…"
	}
	return text
}

// logBar is one block long for the fastest of all, and at most width for the slowest.
func logBar(s bench.Result, all []bench.Result, width int) string {
	steps := float64(width - 1)
	byMedian := func(a, b bench.Result) int { return cmp.Compare(a.Median, b.Median) }
	fastest := slices.MinFunc(all, byMedian)
	distance := func(r bench.Result) float64 { return math.Log(float64(r.Median) / float64(fastest.Median)) }
	share := distance(s) / max(1, distance(slices.MaxFunc(all, byMedian)))
	return strings.Repeat("█", 1+int(math.Round(steps*share)))
}

func yesNo(is bool) string {
	if is {
		return "yes"
	}
	return "no"
}

func speedup(ratio float64) string {
	switch {
	case ratio == 0:
		return "-"
	case ratio >= 10:
		return fmt.Sprintf("%.0f×", ratio)
	}
	return fmt.Sprintf("%.2g×", ratio)
}
